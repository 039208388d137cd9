// Every view, in light and dark and on a phone. SCREENSHOTS=DIR also saves a picture of each.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { STALLED, card, enterToken, eventually, press, see, start } from "./support.js";

const TOKENS = "write w-token-12345678\nwrite a-token-12345678 name=astronomy\n";
const PROFILES = {
  light: { colorScheme: "light" },
  dark: { colorScheme: "dark" },
  phone: {
    viewport: { width: 360, height: 740 },
    isMobile: true,
    hasTouch: true,
    deviceScaleFactor: 2,
  },
};

for (const [name, profile] of Object.entries(PROFILES)) {
  test(`${name}: every view fits and passes the accessibility rules`, async (t) => {
    const { server, open } = await start(t, { profile, tokens: TOKENS, args: ["--workers", "1"] });
    const id = await server.run(
      { digits: 1_000_000, algorithm: "gauss-legendre" },
      { team: "physics" },
    );
    await server.run({ digits: 1000 });
    const far = await server.run({ digits: 32, radix: 16, start: 1_000_000, verifyWith: "bbp" });
    await server.run({ digits: STALLED, recompute: true, timeout: "0.1s" }, {}, "a-token-12345678");
    const page = await open("#/compare");
    const inspect = async (view) => {
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => globalThis.axe.run());
      if (process.env.SCREENSHOTS) {
        await page.mouse.move(0, 0);
        await page.screenshot({
          path: join(process.env.SCREENSHOTS, `${view}-${name}.png`),
          fullPage: true,
        });
      }
      assert.deepEqual(
        violations.map((rule) => [view, rule.id, rule.nodes[0].html]),
        [],
      );
      const width = await page.evaluate(() => document.documentElement.scrollWidth);
      assert.equal(width, page.viewportSize().width, view);
    };

    await page.getByRole("dialog").waitFor();
    await inspect("token");
    await enterToken(page, "a-token-12345678");
    await press(page, "Run the example");
    await page
      .getByText(/steps · \d/)
      .nth(2)
      .waitFor();
    await inspect("compare");
    await server.occupy("a-token-12345678");
    await server.submit({ digits: 30_000_000, value: "e" }, { team: "physics" });
    await server.submit({ digits: 30_000_000, value: "zeta(3)" }, {}, "a-token-12345678");
    await page.goto(`${server.url}#/`);
    await see(card(page, "Queue"), "in astronomy's line");
    await see(card(page, "Workers"), "slot");
    await see(card(page, "Queue"), "running");
    await see(page, "Cached. Computing it would take about");
    await inspect("jobs");
    const top = async (title) => (await card(page, title).boundingBox()).y;
    assert.equal((await top("Queue")) < (await top("New job")), name === "phone");
    await page.goto(`${server.url}#/?state=failed&client=astronomy`);
    await press(page, "Far digits");
    await see(card(page, "History"), "TIMED_OUT");
    await inspect("filtered");
    await press(page, "Delete");
    await inspect("delete");
    await press(page, "Keep it");
    await page.goto(`${server.url}#/jobs/${id}`);
    await card(page, "Steps").getByRole("table").waitFor();
    await inspect("job");
    await page.goto(`${server.url}#/jobs/${far}`);
    await see(card(page, "Result"), "26c65e52cb4593");
    await inspect("far");
    await page.goto(`${server.url}#/digits`);
    await page.getByLabel("Digits to find").fill("99999");
    await press(page, "Find");
    await card(page, "Digits").locator("mark").first().waitFor();
    await card(page, "Frequencies").getByRole("table").waitFor();
    await inspect("digits");
  });
}

/** What sticks out of the page or out of its card, apart from what may scroll or only be heard. */
function overflows() {
  const isOutside = (element) => {
    const box = (
      element.parentElement.closest(".card, dialog") ?? document.body
    ).getBoundingClientRect();
    const { left, right, width } = element.getBoundingClientRect();
    return width > 0 && (left < box.left - 1 || right > box.right + 1);
  };
  const shown = document.querySelectorAll(
    "#page *:not(.scroll *, svg *, thead, thead *, option, .unseen)",
  );
  const found = [...shown].filter((one) => one.checkVisibility() && isOutside(one));
  const { scrollWidth, clientWidth } = document.documentElement;
  return [
    ...found.slice(0, 3).map((one) => one.outerHTML.slice(0, 80)),
    ...(scrollWidth > clientWidth ? ["the page"] : []),
  ];
}

test("every view fits every width from 320 to 1,400, also with large text", async (t) => {
  const { server, open } = await start(t, { tokens: TOKENS, args: ["--workers", "1"] });
  const id = await server.run(
    { digits: 2_000_000, algorithm: "gauss-legendre" },
    { team: "physics" },
  );
  const other = await server.run({ digits: 1000, radix: 16 });
  await server.occupy("a-token-12345678");
  await server.submit({ digits: 30_000_000, value: "e" });
  const page = await open();
  await enterToken(page, "a-token-12345678");
  // Each of the style sheet's layouts is at its tightest just above the width at which it begins.
  const edges = [19, 40, 62].flatMap((rem) => [16, 24, 32].map((size) => rem * size + 1));
  const steps = Array.from({ length: 28 }, (_, n) => 320 + 40 * n);
  const widths = [...steps, ...edges, 1024]
    .filter((width) => width >= 320 && width <= 1400)
    .sort((a, b) => a - b);
  for (const [hash, sign] of [
    ["", "Convergence:"],
    [`jobs/${id}`, "Download CSV"],
    [`compare?job=${id}&job=${other}`, "counted as decimals"],
    ["digits?find=25101988", "1,517,001 to"],
  ]) {
    await page.goto(`${server.url}#/${hash}`);
    await see(page, sign);
    for (const size of ["100%", "150%", "200%"]) {
      await page.evaluate((size) => (document.documentElement.style.fontSize = size), size);
      for (const width of widths) {
        await page.setViewportSize({ width, height: 800 });
        await eventually(
          async () => [hash, size, width, await page.evaluate(overflows)],
          [hash, size, width, []],
        );
      }
    }
  }
});
