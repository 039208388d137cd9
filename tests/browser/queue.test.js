import assert from "node:assert/strict";
import { test } from "node:test";
import { STALLED, card, press, see, seeTexts, start, titles } from "./support.js";

const ONE_WORKER = { args: ["--workers", "1"] };
const counts = (page) => page.getByRole("group", { name: "All jobs by state" }).locator("strong");

test("filters select on the server, follow new jobs, and stay in the address", async (t) => {
  const { server, open } = await start(t);
  const pi = await server.run({ digits: 1000, algorithm: "gauss-legendre" }, { team: "a+b, c=d" });
  await server.run({ digits: 200, value: "e+1" }, { team: "e", run: "7" });
  await server.run({ digits: STALLED, timeout: "0.1s" });
  for (let digits = 1; digits <= 20; digits++) await server.run({ digits });
  const page = await open();
  const listed = (...expected) =>
    seeTexts(
      titles(page, "History"),
      expected.map((text) => text.replace(" ", " digits of ")),
    );
  const filter = async (name, text) => {
    await press(page, "Clear filters");
    await page.getByLabel(`Filter by ${name}`).fill(text);
    await page.keyboard.press("Enter");
  };
  await seeTexts(counts(page), ["0", "0", "22", "1", "0"]);
  await page.getByLabel("Hide cache hits").check();
  await listed("77,777 π", "200 e+1", "1,000 π");
  await server.run({ digits: 21 });
  await server.run({ digits: 30, value: "e" });
  await listed("30 e", "77,777 π", "200 e+1", "1,000 π");
  await press(page, "1 failed");
  await listed("77,777 π");
  await page.reload();
  await listed("77,777 π");
  assert.equal(new URL(page.url()).hash, "#/?state=failed&cached=hide");
  await page.goBack();
  await listed("30 e", "77,777 π", "200 e+1", "1,000 π");

  await filter("value", "E + 1");
  await listed("200 e+1");
  await page.getByLabel("Digits", { exact: true }).fill("22");
  await press(page, "Submit job");
  await see(page, "Submitted");
  await server.run({ digits: 100, value: "e+1" });
  await listed("100 e+1", "200 e+1");
  await filter("algorithm", "gauss-legendre");
  await listed("1,000 π");
  await page.getByRole("link", { name: "team=a+b, c=d" }).click();
  await page.getByLabel("Hide cache hits").check();
  await page.reload();
  await listed("1,000 π");
  await filter("labels", "run=7, team=e");
  await listed("200 e+1");
  await filter("id", pi.slice(-8));
  await listed("1,000 π");
  await filter("client", "nobody");
  await see(page, "No finished job matches");
  await page.goto(`${server.url}#/?value=e+1`);
  await listed("100 e+1", "200 e+1");
});

test("a filter that the server refuses says why, and can be mended", async (t) => {
  const { server, open } = await start(t);
  await server.run({ digits: 10 });
  const page = await open(`#/?value=${encodeURIComponent("<img src=x>")}`);
  await see(page.getByRole("alert"), 'found "<"');
  assert.equal(await page.locator("main img").count(), 0);
  await page.getByLabel("Filter by value").fill("π");
  await press(page, "Apply");
  await seeTexts(titles(page, "History"), ["10 digits of π"]);
  await see(page, "Live");
  assert.equal(await page.getByRole("alert").count(), 0);
});

test("a job leaves a filtered list when its state changes", async (t) => {
  const { server, open } = await start(t);
  const id = await server.submit({ digits: STALLED });
  const page = await open("#/?state=running&state=failed");
  await seeTexts(titles(page, "Queue"), ["77,777 digits of π"]);
  await server.call("POST", `jobs/${id}/cancel`);
  await see(page, "No job in the queue matches");
  await seeTexts(counts(page), ["0", "0", "0", "0", "1"]);
  await seeTexts(titles(page, "History"), []);
});

test("places, wait reasons, counts and workers stay current", async (t) => {
  const { server, open } = await start(t, ONE_WORKER);
  const page = await open();
  await see(card(page, "Workers"), "idle");
  const running = await server.submit({ digits: STALLED });
  await see(card(page, "Workers"), `job ${running.slice(-8)}`);
  const last = await server.submit({ digits: 30_000_000, value: "e" });
  const urgent = await server.submit({ digits: 30_000_000, value: "catalan", priority: 1 });
  await seeTexts(counts(page), ["2", "1", "0", "0", "0"]);
  await seeTexts(titles(page, "Queue"), [
    "77,777 digits of π",
    "30,000,000 digits of catalan",
    "30,000,000 digits of e",
  ]);
  const own = await open(`#/jobs/${last}`);
  const item = card(page, "Queue").getByRole("listitem").last();
  for (const scope of [own, item]) await see(scope, "2nd in line · waiting for a worker");
  // No event of this job tells of that.
  await server.call("POST", `jobs/${urgent}/cancel`);
  for (const scope of [own, item]) await see(scope, "1st in line · waiting for a worker");
});

test("swap shows on the worker, on the running job and in its result", async (t) => {
  // The system's temporary folder may lie in memory. The swap's file has no name.
  const swap = ["--swap", import.meta.dirname, "--swap-limit", "1GB", "--memory", "36MB"];
  const { server, open } = await start(t, { args: swap });
  const page = await open();
  await see(card(page, "Workers"), "swap 0 MB of 1 GB");
  const long = await server.submit({ digits: 100_000_000 });
  await see(card(page, "Queue"), "MB of swap");
  await server.call("POST", `jobs/${long}/cancel`);
  await see(await open(`#/jobs/${await server.submit({ digits: 5_000_000 })}`), "MB written");
});

test("a job that waits for another leads to it", async (t) => {
  const { server, open } = await start(t, ONE_WORKER);
  const leader = await server.submit({ digits: STALLED });
  const page = await open();
  await see(card(page, "Queue"), "running");
  await page.goto(`${server.url}#/jobs/${await server.submit({ digits: STALLED })}`);
  await card(page, "Progress")
    .getByRole("link", { name: leader.slice(-8) })
    .click();
  await see(card(page, "Progress"), leader);
});

test("a server without workers says so", async (t) => {
  const page = await (await start(t, { args: ["--workers", "0"] })).open();
  await see(card(page, "Workers"), "No worker is running");
});

test("a long queue can be shown whole", async (t) => {
  const { server, open } = await start(t, { args: ["--workers", "0"] });
  for (let digits = 1; digits <= 60; digits++) await server.submit({ digits });
  const page = await open();
  await see(page, "and 10 more");
  await press(page, "Show all 60 jobs");
  await see(card(page, "Queue").getByRole("listitem").last(), "60th in line");
});
