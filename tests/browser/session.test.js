import assert from "node:assert/strict";
import { test } from "node:test";
import { STALLED, card, downloaded, press, see, start } from "./support.js";

const TOKENS = "read r-token\nwrite w-token\n";

async function enter(page, token) {
  await page.getByRole("dialog").getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
}

test("it asks for a token, and uses it for streams, writes and downloads", async (t) => {
  const page = await (await start(t, { tokens: TOKENS })).open();
  await see(page.getByRole("dialog"), "This server needs a token");
  await enter(page, "wrong");
  await see(page.getByRole("dialog"), "does not know that token");
  await enter(page, "r-token");
  await see(page, "Live");

  await page.getByLabel("Digits", { exact: true }).fill("4");
  await press(page, "Submit job");
  await see(page.getByRole("alert"), "needs a write token");
  await press(page, "Enter a token");
  await enter(page, "w-token");
  await press(page, "Submit job");
  await card(page, "History").getByRole("link", { name: "4 digits of π" }).click();
  await page.reload();
  assert.equal((await downloaded(page, "Download digits")).text, "3.1415");
  assert.doesNotMatch(page.url(), /token/);

  await press(page, "Token");
  await press(page, "Forget token");
  await see(page.getByRole("dialog"), "This server needs a token");
  assert.equal(await page.getByText("3.1415").count(), 0);
});

test("public digits need no token", async (t) => {
  const { server, open } = await start(t, { tokens: TOKENS, args: ["--public-read"] });
  await server.run({ digits: 10 });
  const page = await open("#/digits");
  await see(page, "1415926535");
  await see(page, "No token");
  assert.equal(await page.getByRole("dialog").count(), 0);
});

test("it reconnects after a restart or a crash, and catches up", async (t) => {
  const { server, open } = await start(t);
  await server.submit({ digits: STALLED });
  const page = await open();
  await see(card(page, "Queue"), "running");
  await server.stop("SIGTERM");
  await see(page, "Reconnecting…");
  await press(page, "Submit job");
  await see(page.getByRole("alert"), "The server does not answer");
  await server.start();
  await see(card(page, "Queue"), "attempt 2");

  await server.stop("SIGKILL");
  await see(page, "Reconnecting…");
  await page.getByRole("link", { name: "Digits", exact: true }).click();
  await see(page.getByRole("alert"), "The server does not answer");
  await server.start();
  await server.run({ digits: 10, radix: 16 });
  await see(page, "243f6a8885");
  await see(page, "Live");
});

test("more tabs than a browser has connections all stay live", async (t) => {
  const { server, open } = await start(t);
  const pages = [];
  while (pages.length < 8) {
    pages.push(await open());
    await see(pages.at(-1), "Live");
  }
  await pages.shift().close();
  await server.run({ digits: 123 });
  for (const page of pages) await see(card(page, "History"), "123 digits of π");
});
