// Saves digits and timings as files. A plain link cannot send the token.

/** @import { Job, Spec } from "./types.js" */
import { get, jobPath, request } from "./api.js";
import { brief, radixName } from "./format.js";
import { state } from "./store.js";

/** The most digits that one call gives. */
const PIECE = 1_000_000;

/**
 * Reads digits in plain calls. A stream would count against `max-streams`, beside the page's own.
 * @param {{value: string, radix: number}} of
 * @param {number} start
 * @param {number} count
 */
async function readDigits({ value, radix }, start, count) {
  const pieces = [];
  let integerPart = "";
  for (let done = 0; done < count; done += PIECE) {
    const range = { start: start + done, count: Math.min(PIECE, count - done) };
    const reply = await get("digits", { value, radix, ...range });
    // A browser may keep a blob on disk, which it cannot do with a string.
    pieces.push(new Blob([reply.digits]));
    integerPart = reply.integerPart;
  }
  return { digits: new Blob(pieces), integerPart };
}

/**
 * The same text as `ludolph compute -o` writes.
 * @param {{value: string, radix: number, digits: string}} spec
 */
async function wholeText(spec) {
  const { digits, integerPart } = await readDigits(spec, 1, Number(spec.digits));
  return new Blob([`${integerPart}.`, digits]);
}

/** @param {{value: string, radix: number, digits: string}} cached */
export const saveValue = async (cached) => saveBlob(await wholeText(cached), fileName(cached));

/**
 * Saves bare digits.
 * @param {{value: string, radix: number}} of
 * @param {number} start
 * @param {number} count
 */
export async function saveRange(of, start, count) {
  const name = fileName({ ...of, digits: String(count), start: String(start) });
  saveBlob((await readDigits(of, start, count)).digits, name);
}

/** @param {Job} job */
export const resultPath = (job) => `${jobPath(job.id)}/result.txt`;

/**
 * Without a token the browser does the download itself, and so writes it straight to disk.
 * @param {Job} job
 */
export async function saveResult(job) {
  const name = fileName(job.spec);
  if (job.result?.digits) return saveBlob(new Blob([job.result.digits]), name);
  if (!state.token) {
    // The browser would not say why a download is refused.
    await request(resultPath(job), { headers: { range: "bytes=0-0" }, cache: "no-store" });
    return save(`v1/${resultPath(job)}`, name);
  }
  const [text, { head = "", tail = "" } = {}] = [await wholeText(job.spec), job.result];
  const ends = [text.slice(0, head.length), text.slice(-tail.length)];
  if ((await new Blob(ends).text()) !== head + tail) {
    throw new Error("The cache now has other digits than this job found.");
  }
  saveBlob(text, name);
}

/** @param {Job} job */
export async function saveTimings({ id }) {
  saveBlob(await (await request(`${jobPath(id)}/iterations.csv`)).blob(), `${id}.csv`);
}

/**
 * @param {Blob} content
 * @param {string} name
 */
function saveBlob(content, name) {
  const href = URL.createObjectURL(content);
  save(href, name);
  // The browser may still be asking where to save it.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {string} href
 * @param {string} download
 */
const save = (href, download) =>
  Object.assign(document.createElement("a"), { href, download }).click();

/** @param {Pick<Spec, "value" | "radix" | "digits" | "start">} spec */
export function fileName({ value, radix, digits, start }) {
  // A command would take a name with a leading hyphen for a flag.
  const stem = brief(value).replace(/^-/, "minus-");
  const parts = [stem, digits, radix !== 10 && radixName(radix), start && `from-${start}`];
  return `${parts.filter(Boolean).join("-")}.txt`.replace(/[^\w.-]+/g, "_");
}
