import { test } from "node:test";
import { STALLED, card, press, see, start } from "./support.js";

test("it reconnects after a restart or a crash, and catches up", async (t) => {
  const { server, open } = await start(t);
  await server.submit({ digits: STALLED });
  const page = await open();
  await see(card(page, "Queue"), "running");
  // The form must have loaded before the server goes.
  await see(page, "unless it is cached");
  await server.stop("SIGTERM");
  await see(page, "Reconnecting…");
  await press(page, "Submit job");
  await see(card(page, "New job").getByRole("alert"), "The server does not answer");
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
