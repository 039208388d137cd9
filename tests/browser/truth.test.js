// A page shows what is true now, whoever changed it and whatever the page has missed.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  STALLED,
  buttons,
  card,
  enterToken,
  eventually,
  find,
  press,
  see,
  seeMarked,
  seeTexts,
  start,
  titles,
} from "./support.js";

const TOKENS = "admin w-token-12345678\nwrite a-token-12345678 name=alice\n";
const PUBLIC = { tokens: TOKENS, args: ["--public-read"] };
const dialogs = (page, count) => eventually(() => page.getByRole("dialog").count(), count);

for (const [who, options] of [
  ["a user", {}],
  ["a visitor", PUBLIC],
]) {
  test(`${who} sees the cache grow, gain a value and lose one`, async (t) => {
    const { server, open } = await start(t, options);
    await server.run({ digits: 1_000_000 });
    const page = await open("#/digits");
    await see(page, "1415926535");
    await server.run({ digits: 2_000_000 });
    await find(page, "25101988");
    await see(page, "1,517,001 to 1,518,000");
    await seeMarked(page, "25101988");
    await seeTexts(page.getByRole("heading", { level: 1 }), ["2,000,000 digits of π"]);
    const counts = card(page, "Frequencies").locator("td:nth-child(3)");
    const sum = (texts) => texts.reduce((sum, text) => sum + Number(text.replaceAll(",", "")), 0);
    await eventually(async () => sum(await counts.allTextContents()), 2_000_000);

    await server.run({ digits: 10, value: "e" });
    await seeTexts(page.getByLabel("Cached value").locator("option"), [
      "10 digits of e",
      "2,000,000 digits of π",
    ]);
    await server.call("DELETE", "values?value=pi");
    await see(page, "These digits are not cached");
    await page.getByRole("link", { name: "See what is cached" }).click();
    await see(page, "7182818284");
  });

  test(`${who}'s page and search come back after an outage`, async (t) => {
    const { server, open } = await start(t, options);
    const page = await open("#/digits");
    await see(page, "No digits are cached yet");
    await server.stop();
    await see(page.getByRole("alert"), "The server does not answer");
    await server.start();
    await server.run({ digits: 1000 });
    await see(page, "1415926535");

    await server.stop();
    await find(page, "999999");
    await see(page.getByRole("alert"), "The server does not answer");
    assert.match(page.url(), /find=999999/);
    await server.start();
    await seeMarked(page, "999999");
    await seeTexts(page.getByRole("alert"), []);
  });
}

test("the form reads a value that was typed in an outage", async (t) => {
  const { server, open } = await start(t);
  const page = await open();
  const options = page.getByLabel("Algorithm", { exact: true }).locator("option");
  await see(page, "Convergence:");
  await server.stop();
  await page.getByLabel("Value", { exact: true }).fill("cos(1)");
  await see(page, "Reconnecting…");
  await seeTexts(options, ["Fastest"]);
  await server.start();
  await seeTexts(options, ["Fastest (bit-burst)", "bit-burst"]);
  await see(page, "0.5403023058");
});

test("history is by end, and fills up when its jobs are deleted", async (t) => {
  const { server, open } = await start(t);
  const long = await server.occupy();
  const ids = [];
  for (let digits = 2; digits <= 33; digits++) ids.push(await server.run({ digits }));
  const named = (from, count) => Array.from({ length: count }, (_, n) => `${from - n} digits of π`);
  const page = await open();
  await seeTexts(titles(page, "History"), named(33, 15));
  for (const id of ids.slice(-15)) await server.call("DELETE", `jobs/${id}`);
  await seeTexts(titles(page, "History"), named(18, 15));
  await server.call("POST", `jobs/${long}/cancel`);
  for (const one of [page, await open()]) {
    await seeTexts(titles(one, "History"), ["77,777 digits of π", ...named(18, 14)]);
  }
});

test("compare drops a deleted job, offers a cancelled one, and has one scale for all radices", async (t) => {
  const { server, open } = await start(t);
  const algorithm = "gauss-legendre";
  const decimal = await server.run({ digits: 1204, algorithm });
  const hex = await server.run({ digits: 1000, radix: 16, algorithm });
  await server.call("POST", `jobs/${await server.occupy()}/cancel`);
  const page = await open(`#/compare?job=${decimal}&job=${hex}`);
  await page.getByRole("checkbox", { name: "cancelled" }).waitFor();
  const lines = card(page, "Proven digits").locator("polyline");
  await eventually(() => lines.count(), 2);
  // 1,000 hex digits are worth 1,204.1 decimals.
  const heights = await lines.evaluateAll((all) => all.map(({ points }) => [...points].at(-1).y));
  assert.equal(heights[0], heights[1]);

  await server.call("DELETE", `jobs/${hex}`);
  await eventually(() => lines.count(), 1);
  await see(page.getByRole("alert"), "has been deleted");
  assert.equal(await page.getByText("1,000 hex digits").count(), 0);
});

test("a token that is forgotten is forgotten in every tab", async (t) => {
  for (const remembers of [true, false]) {
    const { server, open } = await start(t, { tokens: TOKENS });
    await server.run({ digits: 123 });
    const [page, other] = [await open(), await open()];
    await page.getByLabel("Remember on this device").setChecked(remembers);
    await enterToken(page, "a-token-12345678");
    if (!remembers) await enterToken(other, "a-token-12345678");
    await see(other, "123 digits of π");
    await press(page, "Token");
    await press(page, "Forget token");
    await see(other.getByRole("dialog"), "This server needs a token");
    assert.equal(await other.getByText(/123 digits|alice/).count(), 0);
  }
});

test("a new role reaches an open page, and no dialog outlives its right or its page", async (t) => {
  const { server, open } = await start(t, { tokens: TOKENS });
  const id = await server.run({ digits: 123 }, {}, "a-token-12345678");
  const page = await open("#/compare");
  await press(page, "Not now");
  await see(page.getByRole("alert"), "This server needs a token");
  assert.equal(await page.getByText("No job has").count(), 0);
  await press(page, "Enter a token");
  await enterToken(page, "a-token-12345678");
  await page.getByRole("link", { name: "Jobs" }).click();

  await press(page, "Delete");
  await dialogs(page, 1);
  await page.goBack();
  await dialogs(page, 0);
  await page.goForward();
  await press(page, "Delete");
  server.setTokens(TOKENS.replace("write", "read"));
  await dialogs(page, 0);
  await seeTexts(titles(page, "History"), ["123 digits of π"]);
  await seeTexts(buttons(page, "Submit job"), []);
  server.setTokens(TOKENS);
  await press(page, "Delete");
  await server.call("DELETE", `jobs/${id}`);
  await dialogs(page, 0);

  await server.run({ digits: STALLED, timeout: "0.1s" }, {}, "a-token-12345678");
  await press(page, "Delete");
  server.setTokens("admin w-token-12345678\n");
  await see(page.getByRole("dialog"), "does not know that token");
  await seeTexts(buttons(page, "Delete job"), []);
});
