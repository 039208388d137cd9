import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import {
  card,
  downloaded,
  enterToken,
  find,
  press,
  see,
  seeMarked,
  seeTexts,
  start,
} from "./support.js";

const chosen = (page) => card(page, "Search").locator("[aria-current]");

test("digits appear once cached, and can be browsed, searched and counted", async (t) => {
  const { server, open } = await start(t);
  const page = await open("#/digits");
  await see(page, "No digits are cached yet");
  await server.run({ digits: 1_000_000 });
  await see(card(page, "Digits"), "1415926535");

  // Kanada's counts.
  const counts = card(page, "Frequencies").locator("td:nth-child(3)");
  await counts.first().waitFor();
  const published = [99959, 99758, 100026, 100229, 100230, 100359, 99548, 99800, 99985, 100106];
  assert.deepEqual(
    await counts.allTextContents(),
    published.map((count) => count.toLocaleString("en-US")),
  );

  await find(page, "999 999");
  await card(page, "Search").getByRole("button", { name: "762", exact: true }).waitFor();
  await card(page, "Digits").locator("mark").first().waitFor();
  await seeMarked(page, "999999");
  await find(page, "0000");
  await see(page, "13,001 to 14,000");
  await seeMarked(page, "0000");
  await press(page, "More matches");
  await see(page, "The first 24 matches");
  await find(page, "01234567890123456789");
  await see(page, "No matches up to position 1,000,000");
  await find(page, "12x");
  await card(page, "Search").getByRole("alert").waitFor();

  await page.getByLabel("Position").fill("1e6");
  await press(page, "Go");
  await see(card(page, "Digits"), "5779458151");
  await press(page, "Previous");
  await see(page, "998,001 to 999,000");
  await page.reload();
  await see(page, "998,001 to 999,000");
  await press(page, "This page");
  await see(card(page, "Frequencies"), /^\d\d$/);
  await page.getByLabel("Position").fill("2M");
  await press(page, "Go");
  await see(page.getByRole("alert"), "The cache ends at position 1,000,000");
});

test("a search is shared by its address, with the match that was chosen", async (t) => {
  const { server, open } = await start(t);
  await server.run({ digits: 200_000 });
  const page = await open("#/digits?find=999999");
  await seeTexts(chosen(page), ["762"]);
  await seeMarked(page, "999999");
  await press(page, "193,034");
  await seeTexts(chosen(page), ["193,034"]);

  const other = await open(new URL(page.url()).hash);
  await seeTexts(chosen(other), ["193,034"]);
  await see(other, "193,001 to 194,000");
  await seeMarked(other, "999999");
  assert.equal(await other.getByLabel("Digits to find").inputValue(), "999999");
  await press(other, "Next");
  await see(other, "194,001 to 195,000");
  await other.reload();
  await see(other, "2 matches");
  await see(other, "194,001 to 195,000");
  await seeMarked(other, "");

  const wrong = await open("#/digits?find=999999&at=1000");
  await seeTexts(chosen(wrong), ["193,034"]);
  await seeMarked(wrong, "999999");
});

test("each cached value can be opened and downloaded", async (t) => {
  const { server, open } = await start(t);
  await server.run({ digits: 20 });
  await server.run({ digits: 16, radix: 16 });
  const page = await open("#/digits");
  await page.getByLabel("Cached value").selectOption({ label: "16 hex digits of π" });
  await press(page, "Open");
  await see(card(page, "Digits"), "243f6a8885");
  assert.deepEqual(await downloaded(page, "Download digits"), {
    name: "pi-16-hex.txt",
    text: "3.243f6a8885a308d3",
  });
});

test("matches are stepped through, and Back returns to the last one", async (t) => {
  const viewport = { width: 360, height: 640 };
  const { server, open } = await start(t, { profile: { viewport } });
  await server.run({ digits: 100_000 });
  const { digits } = await server.call("GET", "digits?start=1&count=100000");
  const at = [...digits.matchAll(/(?=27)/g)].map(({ index }) => index + 1);
  const text = (index) => [at[index].toLocaleString("en-US")];
  const isInSight = async (target) => {
    const { y, height } = await target.boundingBox();
    return y >= 0 && y + height <= viewport.height;
  };
  for (const index of [30, 700]) {
    const page = await open(`#/digits?find=27&at=${at[index]}`);
    await seeTexts(chosen(page), text(index));
    await see(page, index === 30 ? "The first 36 matches" : `from position ${text(index - 1)} on`);
    for (const [step, reached] of [
      ["Next", 1],
      ["Previous", 0],
      ["Previous", -1],
      ["Previous", -2],
    ]) {
      await seeMarked(page, "27");
      assert.ok(await isInSight(card(page, "Digits").locator("mark").first()));
      assert.ok(await isInSight(page.getByRole("button", { name: `${step} match` })));
      await press(page, `${step} match`);
      await seeTexts(chosen(page), text(index + reached));
    }
    await page.goBack();
    await seeTexts(chosen(page), text(index - 1));

    await page.getByLabel("Position").fill("1M");
    await press(page, "Go");
    assert.ok(await isInSight(page.getByRole("alert")));
  }
});

test("an address names a value in any spelling, and never gets another radix", async (t) => {
  const tokens = "write w-token-12345678\n";
  const { server, open } = await start(t, { tokens, args: ["--public-read"] });
  await server.run({ digits: 10 });
  await server.run({ digits: 10, value: "e+1" });
  for (const [query, shown] of [
    ["value=e+1", "7182818284"],
    ["value=E%20+%201&radix=10", "7182818284"],
    ["value=PI", "1415926535"],
    ["value=π", "1415926535"],
    ["radix=16", "These digits are not cached"],
    ["value=pi&radix=16", "These digits are not cached"],
    ["value=pi+", "Expected a number"],
    ["value=pi&start=1e3", "The cache ends at position 10"],
  ]) {
    await see(await open(`#/digits?${query}`), shown);
  }
  const page = await open("#/digits");
  for (const [pattern, words] of [
    ["", "Type the digits to find"],
    [" ./ ", "Type the digits"],
    ["1a", '"a" is no decimal digit'],
  ]) {
    await find(page, pattern);
    await see(page.getByRole("alert"), words);
  }
});

test("a range, a page or all digits are saved, also with a quota of one stream", async (t) => {
  const tokens = "write w-token-12345678 name=alice max-streams=1\n";
  const { server, open } = await start(t, { tokens });
  const id = await server.run({ digits: 1_000_010 });
  const { sha256 } = (await server.call("GET", `jobs/${id}`)).job.result;
  const page = await open(`#/jobs/${id}`);
  await enterToken(page, "w-token-12345678");
  await see(page, /^Live$/);
  const digest = async () =>
    createHash("sha256")
      .update((await downloaded(page, "Download digits")).text)
      .digest("hex");
  assert.equal(await digest(), sha256);
  assert.match((await downloaded(page, "Download CSV")).text, /^first_step,/);
  await page.getByRole("link", { name: "Browse digits" }).click();
  await see(page, "1415926535");
  assert.equal(await digest(), sha256);

  await page.getByLabel("From", { exact: true }).fill("762");
  await page.getByLabel("To", { exact: true }).fill("767");
  assert.deepEqual(await downloaded(page, "Download range"), {
    name: "pi-6-from-762.txt",
    text: "999999",
  });
  assert.match(
    (await downloaded(page, "Download this page")).text,
    /^1415926535\d{980}2164201989$/,
  );
  for (const [last, words] of [
    ["761", "ends before it begins"],
    ["2M", "The cache ends at"],
  ]) {
    await page.getByLabel("To", { exact: true }).fill(last);
    await press(page, "Download range");
    await see(card(page, "Download").getByRole("alert"), words);
  }
});
