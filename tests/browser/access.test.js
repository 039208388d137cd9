import assert from "node:assert/strict";
import { test } from "node:test";
import {
  STALLED,
  buttons,
  card,
  downloaded,
  enterToken,
  press,
  see,
  seeTexts,
  start,
  titles,
} from "./support.js";

const TOKENS = "read r-token-12345678\nwrite w-token-12345678\n";
const NAMED = `${TOKENS}write a-token-12345678 name=alice max-queued=1 max-digits=50000000\nwrite b-token-12345678 name=bob\nadmin o-token-12345678 name=ops\n`;
const ONE_WORKER = ["--workers", "1"];

async function switchTo(page, token) {
  await press(page, "Token");
  await enterToken(page, token);
}

test("it asks for a token, and uses it for streams, writes and downloads", async (t) => {
  const page = await (await start(t, { tokens: TOKENS })).open();
  await see(page.getByRole("dialog"), "This server needs a token");
  await enterToken(page, "wrong");
  await see(page.getByRole("dialog"), "does not know that token");
  await enterToken(page, "w-token-12345678");
  await see(page, "Live");

  await page.getByLabel("Digits", { exact: true }).fill("4");
  await press(page, "Submit job");
  await card(page, "History").getByRole("link", { name: "4 digits of π" }).click();
  await page.reload();
  await see(page, /^Live$/);
  assert.deepEqual(await downloaded(page, "Download digits"), { name: "pi-4.txt", text: "3.1415" });
  assert.doesNotMatch(page.url(), /token/);

  // The job goes from the page even while the stream's refusal is on its way.
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route("**/v1/jobs", (route) => released.then(() => route.continue()));
  await press(page, "Token");
  await press(page, "Forget token");
  await see(page.getByRole("alert"), "This server needs a token");
  release();
  await see(page.getByRole("dialog"), "This server needs a token");
  assert.equal(await page.getByText("3.1415").count(), 0);
});

test("a read token sees nothing that would be refused", async (t) => {
  const { server, open } = await start(t, { tokens: TOKENS });
  const finished = await server.run({ digits: 10 });
  const running = await server.submit({ digits: STALLED });
  const page = await open();
  await enterToken(page, "r-token-12345678");
  await see(page, "Read only");
  const writes = page.getByRole("button", { name: /^(Submit job|Cancel|Delete|Run .*)$/ });
  for (const [hash, sign] of [
    ["", "77,777 digits"],
    [`jobs/${running}`, "Progress"],
    [`jobs/${finished}`, "Download digits"],
    ["compare", "chudnovsky"],
  ]) {
    await page.goto(`${server.url}#/${hash}`);
    await see(page, sign);
    await seeTexts(writes, []);
  }
  await page.goto(`${server.url}#/`);
  await switchTo(page, "w-token-12345678");
  await seeTexts(writes, ["Submit job", "Cancel", "Run again", "Delete"]);
});

test("a visitor gets the public digits, and is asked for a token only for jobs", async (t) => {
  const { server, open } = await start(t, { tokens: TOKENS, args: ["--public-read"] });
  const id = await server.run({ digits: 10 });
  const page = await open();
  await see(page, "1415926535");
  await see(page.getByRole("banner"), "Public digits");
  await seeTexts(page.getByRole("banner").getByRole("status"), ["Live"]);
  const tabs = page.getByRole("navigation").getByRole("link");
  await seeTexts(tabs, ["Digits"]);
  assert.equal((await downloaded(page, "Download digits")).text, "3.1415926535");
  assert.equal(await page.getByRole("dialog").count(), 0);

  const sent = await open(`#/jobs/${id}`);
  await enterToken(sent, "r-token-12345678");
  await see(card(sent, "Result"), id);
  await seeTexts(sent.getByRole("navigation").getByRole("link"), ["Jobs", "Compare", "Digits"]);
});

test("a client may cancel and delete only its own jobs", async (t) => {
  const { server, open } = await start(t, { tokens: NAMED });
  await server.run({ digits: 1 });
  await server.run({ digits: 2 }, {}, "a-token-12345678");
  await server.run({ digits: 3 }, {}, "b-token-12345678");
  const running = await server.submit({ digits: STALLED }, {}, "b-token-12345678");
  const page = await open();
  const offering = (name) =>
    page
      .getByRole("listitem")
      .filter({ has: buttons(page, name) })
      .locator(".what > a");
  const all = ["3 digits of π", "2 digits of π", "1 digit of π"];
  await enterToken(page, "a-token-12345678");
  await see(page.getByRole("banner"), "alice");
  await seeTexts(offering("Run again"), all);
  await seeTexts(offering("Delete"), ["2 digits of π"]);
  await seeTexts(offering("Cancel"), []);
  await switchTo(page, "w-token-12345678");
  await seeTexts(offering("Delete"), ["1 digit of π"]);
  await switchTo(page, "o-token-12345678");
  await see(page.getByRole("banner"), "ops");
  await seeTexts(offering("Delete"), all);
  await switchTo(page, "b-token-12345678");
  await seeTexts(offering("Delete"), ["3 digits of π"]);
  await seeTexts(offering("Cancel"), ["77,777 digits of π"]);

  await page.getByRole("link", { name: "by alice" }).click();
  await seeTexts(titles(page, "History"), ["2 digits of π"]);
  await seeTexts(titles(page, "Queue"), []);
  assert.equal(await page.getByLabel("Filter by client").inputValue(), "alice");
  await page.goto(`${server.url}#/jobs/${running}`);
  await see(page, "by bob");
  await press(page, "Cancel");
  await see(page, "cancelled");
});

test("a quota's refusal names the limit, and what to do", async (t) => {
  const { server, open } = await start(t, { tokens: NAMED, args: ONE_WORKER });
  await server.submit({ digits: STALLED });
  const page = await open();
  await enterToken(page, "a-token-12345678");
  await see(card(page, "Queue"), "running");
  const digits = page.getByLabel("Digits", { exact: true });
  await digits.fill("60M");
  await see(card(page, "New job"), "Your quota ends at digit 50,000,000.");

  await digits.fill("30M");
  await press(page, "Submit job");
  await see(card(page, "Queue"), "1st in alice's line");
  await digits.fill("40M");
  await press(page, "Submit job");
  await see(page.getByRole("alert"), "Your quota allows 1 queued job. Wait until one starts");
  // The form still follows its value meanwhile.
  await page.getByLabel("Value", { exact: true }).fill("cos(1)");
  await see(page, "Read as cos(1)");
});

test("a page beyond its client's streams says so, and goes live when one closes", async (t) => {
  const tokens = "write w-token-12345678 name=alice max-streams=1\n";
  const { server, open } = await start(t, { tokens });
  const headers = { authorization: "Bearer w-token-12345678", accept: "text/event-stream" };
  const stream = await fetch(`${server.url}v1/jobs`, { headers });
  const page = await open();
  await enterToken(page, "w-token-12345678");
  await see(page.getByRole("alert"), "Your quota allows 1 open stream.");
  await stream.body.cancel();
  await see(page, /^Live$/);
});

test("a token that is revoked while the page is open leads to the prompt", async (t) => {
  const { server, open } = await start(t, { tokens: NAMED });
  await server.run({ digits: 123 });
  const page = await open();
  await enterToken(page, "a-token-12345678");
  await see(page, "123 digits of π");
  server.setTokens(TOKENS);
  await see(page.getByRole("dialog"), "does not know that token");
  assert.equal(await page.getByText(/123 digits|alice/).count(), 0);
  await enterToken(page, "r-token-12345678");
  await see(page, "123 digits of π");
});
