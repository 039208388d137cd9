import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { STALLED, card, downloaded, press, see, seeTexts, start, titles } from "./support.js";

const SHA256_1E6 = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839";

test("a job goes from the form to a download, by keyboard alone", async (t) => {
  const page = await (await start(t)).open();
  await see(page, "The queue is empty");
  await see(page, "No job has finished yet");
  await see(page, /Up to [\d,]+ decimals/);
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; presses < 40; presses++) {
      await page.keyboard.press("Tab");
      if (await target.evaluate((element) => element === document.activeElement)) return;
    }
    assert.fail(`Tab does not reach ${target}`);
  };

  await tabTo(page.getByLabel("Digits", { exact: true }));
  await page.keyboard.type("1M");
  await tabTo(page.getByLabel("Algorithm", { exact: true }));
  await page.keyboard.type("gauss-l");
  await see(page, "Convergence: quadratic");
  await see(page, /About .* unless it is cached/);
  await tabTo(page.getByRole("button", { name: "Submit job" }));
  await page.keyboard.press("Enter");
  await tabTo(card(page, "History").getByRole("link", { name: "1,000,000 digits of π" }));
  await page.keyboard.press("Enter");

  await see(card(page, "Result"), SHA256_1E6);
  await see(card(page, "Phases"), "conversion");
  await tabTo(card(page, "Proven digits").getByRole("img"));
  await page.keyboard.press("End");
  await see(page, /step \d+: 1,000,000 proven digits/);
  const file = await downloaded(page, "Download digits");
  assert.equal(file.name, "pi-1000000.txt");
  assert.equal(createHash("sha256").update(file.text).digest("hex"), SHA256_1E6);
  assert.match((await downloaded(page, "Download CSV")).text, /^first_step,/);
});

test("settled digits are marked, and only true ones", async (t) => {
  const { server, open } = await start(t);
  for (const radix of [10, 16]) {
    const page = await open(
      `#/jobs/${await server.run({ digits: 100, radix, algorithm: "borwein-quadratic" })}`,
    );
    // Milla's p_2 and p_3 leave pi after these digits.
    for (const [text, truth] of [
      ["3.14159264621354228214", "3.1415926"],
      ["3.14159265358979323827", "3.141592653589793238"],
    ]) {
      const marked = await page.getByRole("cell", { name: text }).locator("mark").textContent();
      assert.ok(truth.startsWith(marked) && marked.length >= truth.length - 3, marked);
    }
  }
});

test("no row shows a rounded digit", async (t) => {
  const { server, open } = await start(t);
  // Rounded to 50 decimals pi ends in 511, and this fraction in 13000000.
  const pi = "3.141592653589793238462643383279502884197169399375";
  const nines = "0.111111111111111111111111111111111111111111129999997";
  for (const [spec, shown] of [
    [{ algorithm: "chudnovsky" }, [`${pi}…`]],
    [{ algorithm: "gauss-legendre" }, [`≥${pi}…`, `≤${pi}…`]],
    [{ value: `${nines}+pi/10^60` }, [`${nines.slice(0, 45)}…`]],
  ]) {
    const page = await open(
      `#/jobs/${await server.run({ digits: 1000, recompute: true, ...spec })}`,
    );
    await seeTexts(card(page, "Steps").locator("tbody tr").last().locator(".digits"), shown);
  }
});

test("a job's link gives the bytes that its digest covers, or says why not", async (t) => {
  const { server, open } = await start(t);
  await server.run({ digits: 100 });
  const id = await server.run({ digits: 10 });
  const page = await open(`#/jobs/${id}`);
  const href = await page.getByRole("link", { name: "Download digits" }).getAttribute("href");
  assert.equal(href, `v1/jobs/${id}/result.txt`);
  const { text } = await downloaded(page, "Download digits");
  assert.equal(text, "3.1415926535");
  await see(card(page, "Result"), createHash("sha256").update(text).digest("hex"));
  await server.call("DELETE", "values?value=pi");
  await page.getByRole("link", { name: "Download digits" }).click();
  await see(page.getByRole("alert"), /cache/);
});

test("a job can be run again, and deleted once that is confirmed", async (t) => {
  const { server, open } = await start(t);
  const spec = { digits: "500", value: "e", radix: 16, priority: 3 };
  const id = await server.run(spec, { team: "physics" });
  const page = await open(`#/jobs/${id}`);
  await press(page, "Run again");
  await page.waitForURL((url) => !url.hash.includes(id));
  const again = page.url().split("#/jobs/")[1];
  await see(card(page, "Result"), again);
  const { job } = await server.call("GET", `jobs/${again}`);
  assert.deepEqual(job.spec, { ...spec, recompute: true });
  assert.deepEqual([job.labels, job.result.cached], [{ team: "physics" }, undefined]);

  await press(page, "Delete");
  await press(page, "Delete job");
  await seeTexts(titles(page, "History"), ["500 hex digits of e"]);
  await press(page, "Delete");
  await press(page, "Keep it");
  await press(page, "Run again");
  await seeTexts(titles(page, "History"), ["500 hex digits of e", "500 hex digits of e"]);
  await press(card(page, "History").getByRole("listitem").first(), "Delete");
  await press(page, "Delete job");
  await seeTexts(titles(page, "History"), ["500 hex digits of e"]);
  assert.deepEqual(
    (await server.call("GET", "jobs")).jobs.map((one) => one.id),
    [id],
  );
});

test("compare looks past cache hits, and marks a job that failed", async (t) => {
  const { server, open } = await start(t);
  await server.run({ digits: 1000, algorithm: "gauss-legendre" });
  for (let digits = 1; digits <= 20; digits++) await server.run({ digits });
  await server.run({ digits: STALLED, timeout: "0.1s" });
  const page = await open("#/compare");
  await seeTexts(card(page, "Jobs to compare").locator("strong"), [
    "gauss-legendre ",
    "chudnovsky failed",
  ]);
});

test("the queue is live, and a job can be cancelled from it or from its page", async (t) => {
  const { server, open } = await start(t, { args: ["--workers", "1"] });
  const page = await open();
  await see(page, "Live");
  const first = await server.submit({ digits: STALLED });
  await see(card(page, "Queue"), "running");
  await see(card(page, "Queue"), / left$/);
  await card(page, "Queue").getByRole("progressbar").waitFor();
  await server.submit({ radix: 16, algorithm: "gauss-legendre", priority: -1, digits: 30_000_000 });
  const waiting = card(page, "Queue").getByRole("listitem").filter({ hasText: "queued" });
  await press(waiting, "Cancel");
  await see(card(page, "History"), "30,000,000 hex digits of π");

  const own = await open(`#/jobs/${first}`);
  await card(own, "Progress").getByRole("progressbar").waitFor();
  await press(own, "Cancel");
  await see(own, "cancelled");
  await see(page, "The queue is empty");
  await server.call("DELETE", `jobs/${first}`);
  await own.getByRole("alert").waitFor();
  await page.getByText("77,777 digits").waitFor({ state: "detached" });
});

test("refusals and failures name their cause, and users' text stays text", async (t) => {
  const { server, open } = await start(t);
  const page = await open();
  const refused = async (digits, words) => {
    await page.getByLabel("Digits", { exact: true }).fill(digits);
    await press(page, "Submit job");
    await see(page.getByRole("alert"), words);
  };
  await refused("1.000", "ambiguous");
  await refused("2,5M", "Type a whole number");
  await refused("1e18", /at most|limit|memory/);

  const markup = "<img src=x onerror=alert(1)>";
  await page.getByLabel("Digits", { exact: true }).fill(String(STALLED));
  await page.getByText("More options").click();
  await page.getByLabel("Labels", { exact: true }).fill(`note=${markup}`);
  await page.getByLabel("Timeout in seconds").fill("1");
  await press(page, "Submit job");
  await see(card(page, "History"), `note=${markup}`);
  await titles(page, "History").click();
  await see(page.getByRole("alert"), "TIMED_OUT");
  assert.equal(await page.locator("main img").count(), 0);

  await page.goto(`${server.url}#/jobs/nothing`);
  await see(page.getByRole("alert"), "nothing");
  await page.goto(`${server.url}#/nowhere`);
  await see(page, "There is no such page");
});

test("a cached job leads to the one that did the work, and history goes back", async (t) => {
  const { server, open } = await start(t);
  const source = await server.run({ digits: 1000 });
  for (let digits = 1; digits <= 16; digits++) await server.run({ digits });
  const page = await open();
  await press(page, "Show older jobs");
  await see(page, "1,000 digits of π");
  assert.equal(await card(page, "History").getByRole("listitem").count(), 17);
  await page.getByRole("link", { name: "16 digits of π" }).click();
  await page.getByRole("link", { name: "See the job that did the work" }).click();
  await see(card(page, "Result"), source);
});

test("jobs are laid over one another, and the address keeps the choice", async (t) => {
  const page = await (await start(t)).open("#/compare");
  await see(page, "Choose jobs to lay over one another");
  await press(page, "Run the example");
  const lines = card(page, "Proven digits").locator("polyline");
  await page
    .getByText(/steps · \d/)
    .nth(2)
    .waitFor();
  // Linear, quadratic and quartic: each reaches the same height, further to the left.
  const ends = await lines.evaluateAll((all) =>
    all.map(({ points }) => [...points].map(({ x, y }) => ({ x, y })).at(-1)),
  );
  assert.ok(ends[0].x > ends[1].x && ends[1].x > ends[2].x, JSON.stringify(ends));
  assert.equal(new Set(ends.map((end) => end.y)).size, 1);

  await page.getByRole("checkbox", { name: "chudnovsky" }).uncheck();
  await page.reload();
  await page
    .getByText(/steps · \d/)
    .nth(1)
    .waitFor();
  assert.equal(await lines.count(), 2);
  assert.equal(await page.getByRole("checkbox", { name: "chudnovsky" }).isChecked(), false);
});

test("values and algorithms take arguments", async (t) => {
  const page = await (await start(t)).open();
  await page.getByLabel("Digits", { exact: true }).fill("20");
  await page.getByLabel("Algorithm", { exact: true }).selectOption("machin-like");
  await page.getByLabel("Algorithm's arguments").fill("12:18, 8:57, -5:239");
  await press(page, "Submit job");
  await see(card(page, "History"), /machin-like\(.*239/);

  await page.getByLabel("Value", { exact: true }).fill("ln(0.5)");
  await see(page, "Zuniga's");
  await page.getByLabel("Algorithm", { exact: true }).selectOption("archimedes");
  await press(page, "Submit job");
  await card(page, "History").getByRole("link", { name: "20 digits of log(1/2)" }).click();
  await card(page, "Steps")
    .locator("mark")
    .getByText(/^-0\.693147180559945/)
    .first()
    .waitFor();
  assert.equal((await downloaded(page, "Download digits")).text, "-0.69314718055994530941");
  await page.getByRole("link", { name: "Browse digits" }).click();
  await see(card(page, "Digits"), "6931471805");
});

test("the id and the algorithm that a list shows lead back to the job", async (t) => {
  const { server, open } = await start(t);
  const id = await server.run({ digits: 4, radix: 16, start: 9 });
  await server.run({ digits: 10, value: "e" });
  await seeTexts(titles(await open("#/?algorithm=bbp"), "History"), [
    "4 hex digits of π from position 9",
  ]);
  await see(card(await open(`#/jobs/${id.slice(-8).toUpperCase()}`), "Result"), id);
  await see((await open("#/jobs/00000000")).getByRole("alert"), "No job's id ends in 00000000");
});

test("a job's phases add up to its total time", async (t) => {
  const { server, open } = await start(t);
  const page = await open(`#/jobs/${await server.run({ digits: 100_000 })}`);
  await see(card(page, "Phases"), "storing");
  const inSeconds = (text) =>
    parseFloat(text) * { s: 1, ms: 1e-3, µs: 1e-6, ns: 1e-9 }[text.split(" ")[1]];
  const parts = await card(page, "Phases").locator("td:nth-child(3)").allTextContents();
  const total = await page.locator("dt:text-is('Total time') + dd").textContent();
  const sum = parts.map(inSeconds).reduce((a, b) => a + b);
  assert.ok(Math.abs(sum / inSeconds(total) - 1) < 0.011, `${parts} and ${total}`);
});
