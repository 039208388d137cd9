// Every view, in light and dark and on a phone. SCREENSHOTS=DIR also saves a picture of each.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { STALLED, card, enterToken, press, see, start } from "./support.js";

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
