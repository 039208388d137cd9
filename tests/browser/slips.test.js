// An action happens once, to what the user saw, and what was typed is not lost.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buttons, card, eventually, press, see, seeTexts, start, titles } from "./support.js";

const NO_WORKERS = { args: ["--workers", "0"] };
const states = async (server) =>
  (await server.call("GET", "jobs")).jobs.map((job) => job.state.slice(10)).reverse();

/** Clicks twice in one place, as a slow hand does: the page has answered the first click by the second. */
async function doubleClick(page, target, answered) {
  await target.hover();
  for (const clickCount of [1, 2]) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
    await answered();
  }
  // A request that the second click has sent is answered before this one.
  await page.evaluate(() => fetch("v1/queue"));
}

test("a double click on Cancel leaves the job that slides under the pointer", async (t) => {
  const { server, open } = await start(t, NO_WORKERS);
  for (const digits of [10, 20, 30]) await server.submit({ digits });
  const page = await open();
  await see(page, "3rd in line");
  const queued = (...digits) =>
    seeTexts(
      titles(page, "Queue"),
      digits.map((one) => `${one} digits of π`),
    );
  await doubleClick(page, buttons(page, "Cancel").first(), () => queued(20, 30));
  assert.deepEqual(await states(server), ["CANCELLED", "QUEUED", "QUEUED"]);

  await buttons(page, "Cancel").last().click();
  await queued(20);
});

test("a click does not count for a job that has only just come under the pointer", async (t) => {
  const { server, open } = await start(t, NO_WORKERS);
  const first = await server.submit({ digits: 10 });
  await server.submit({ digits: 20 });
  const page = await open();
  await see(page, "2nd in line");
  await buttons(page, "Cancel").first().hover();
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await server.call("POST", `jobs/${first}/cancel`);
  const count = () => page.clock.runFor(10).then(() => titles(page, "Queue").count());
  await eventually(count, 1);
  const click = () => page.mouse.down().then(() => page.mouse.up());
  await click();
  await page.evaluate(() => fetch("v1/queue"));
  assert.deepEqual(await states(server), ["CANCELLED", "QUEUED"]);
  await page.clock.runFor(1000);
  await click();
  await eventually(() => states(server), ["CANCELLED", "CANCELLED"]);
});

test("a double click submits once, and gives a receipt also under a filter", async (t) => {
  const { server, open } = await start(t, NO_WORKERS);
  await server.call("POST", `jobs/${await server.submit({ digits: 10 })}/cancel`);
  const page = await open("#/?state=cancelled");
  await see(page, "unless it is cached");
  await doubleClick(page, buttons(page, "Submit job"), () =>
    see(card(page, "New job"), "Submitted"),
  );
  await doubleClick(page, buttons(page, "Run again"), () =>
    see(card(page, "History"), "Submitted"),
  );
  assert.deepEqual(await states(server), ["CANCELLED", "QUEUED", "QUEUED"]);
  await card(page, "History").getByRole("status").getByRole("link").click();
  await see(card(page, "Progress"), "2nd in line");
});

test("a mistake in a folded option is shown", async (t) => {
  const page = await (await start(t)).open();
  for (const [name, text, words] of [
    ["Priority", "1.5", "The priority must be a whole number"],
    ["Timeout in seconds", "0", "The timeout must be a whole number from 1"],
    ["Labels", "team", "A label is KEY=VALUE"],
  ]) {
    const field = page.getByLabel(name, { exact: true });
    await field.waitFor({ state: "attached" });
    if (!(await field.isVisible())) await page.getByText("More options").click();
    await field.fill(text);
    await page.getByText("More options").click();
    await field.waitFor({ state: "hidden" });
    await press(page, "Submit job");
    await see(page.getByRole("alert"), words);
    await field.clear();
  }
});

test("the form and the filter outlast a label, Back, and a deletion on a job's page", async (t) => {
  const { server, open } = await start(t);
  for (const digits of [10, 20]) await server.run({ digits }, { team: "physics" });
  await server.run({ digits: 30 });
  const page = await open();
  const value = page.getByLabel("Value", { exact: true });
  await value.fill("cos(1)");
  await page.getByRole("link", { name: "team=physics" }).first().click();
  await seeTexts(titles(page, "History"), ["20 digits of π", "10 digits of π"]);
  await page.goBack();
  await see(page, "30 digits of π");
  assert.equal(await value.inputValue(), "cos(1)");

  await page.getByLabel("Filter by labels").fill(" team = physics ");
  await press(page, "Apply");
  await page.getByRole("link", { name: "20 digits of π" }).click();
  await see(card(page, "Result"), "Total time");
  await press(page, "Delete");
  await press(page, "Delete job");
  await seeTexts(titles(page, "History"), ["10 digits of π"]);
  assert.equal(await value.inputValue(), "cos(1)");
});
