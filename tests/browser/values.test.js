import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { card, downloaded, press, see, start } from "./support.js";

const labelled = (page, name) => page.getByLabel(name, { exact: true });

async function offers(page, fastest) {
  const options = labelled(page, "Algorithm").locator("option");
  await options.getByText(`Fastest (${fastest})`).waitFor({ state: "attached" });
  return (await options.allTextContents()).slice(1);
}

test("the form reads a value as it is typed, and offers its algorithms", async (t) => {
  const page = await (await start(t)).open();
  const value = labelled(page, "Value");
  await labelled(page, "Algorithm").selectOption("machin");
  await press(page, "e");
  assert.deepEqual(await offers(page, "taylor"), ["taylor", "alternating-taylor"]);
  await see(page, /About .* unless it is cached/);

  await value.fill("LN( π )");
  await see(page, "Read as log(pi)");
  assert.deepEqual(await offers(page, "agm-log"), ["agm-log", "archimedes"]);
  await value.fill("zeta(4)");
  assert.deepEqual(await offers(page, "closed-form"), [
    "borwein-zeta",
    "euler-maclaurin",
    "closed-form",
  ]);
  await value.fill("sqrt(2) + 1");
  assert.deepEqual(await offers(page, "expression"), ["expression"]);

  await value.fill("log(3 - pi)");
  await see(page, "outside the domain");
  assert.equal(await page.getByText("unless it is cached").count(), 0);
  await value.fill("<img src=x onerror=alert(1)>");
  await see(page, 'found "<" at character 1');
  assert.equal(await page.locator("main img").count(), 0);
});

test("the form offers a series and a root, and says why one is refused", async (t) => {
  const page = await (await start(t)).open();
  await press(page, "A series");
  assert.deepEqual(await offers(page, "series"), ["series"]);
  await labelled(page, "Value").fill("sum(n=1,oo,1/n)");
  await see(page, "diverges");
  await press(page, "A root");
  assert.deepEqual(await offers(page, "newton"), ["newton"]);
  await labelled(page, "Digits").fill("30");
  await press(page, "Submit job");
  await card(page, "History").getByRole("link", { name: "30 digits of solve" }).click();
  // By mpmath.
  await see(card(page, "Result"), "0.739085133215160641655312087673");
});

test("typing sends few requests, and a late answer is ignored", async (t) => {
  const page = await (await start(t)).open();
  await see(page, "unless it is cached");
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(60_000);
  const asked = new Set();
  let hold;
  const held = new Promise((resolve) => (hold = resolve));
  await page.route("**/v1/jobs", (route) => {
    const value = route.request().postDataJSON()?.spec.value;
    if (value) asked.add(value);
    return value === "sqrt(3)" ? hold(route) : route.continue();
  });
  await labelled(page, "Value").clear();
  await labelled(page, "Value").pressSequentially("sqrt(3)");
  await page.clock.resume();
  const late = await held;
  await labelled(page, "Value").fill("cos(1)");
  await see(page, "Read as cos(1)");
  await late.continue();
  await see(page, "unless it is cached");
  assert.deepEqual(await offers(page, "bit-burst"), ["bit-burst"]);
  assert.equal(await page.getByText("Read as sqrt").count(), 0);
  assert.deepEqual([...asked], ["sqrt(3)", "cos(1)"]);
});

test("an expression in another base goes from the form to a download", async (t) => {
  const page = await (await start(t)).open();
  await labelled(page, "Digits").fill("12");
  await labelled(page, "Base").selectOption("Binary");
  await labelled(page, "Value").fill("-pi + 1");
  await press(page, "Submit job");
  await card(page, "History").getByRole("link", { name: "12 binary digits of -pi+1" }).click();
  await page.getByRole("link", { name: "Browse digits" }).click();
  await see(card(page, "Digits"), "0010010000");
  await card(page, "Frequencies").getByRole("table").waitFor();
  assert.equal(await card(page, "Frequencies").locator("tbody tr").count(), 2);
  assert.deepEqual(await downloaded(page, "Download digits"), {
    name: "minus-pi_1-12-binary.txt",
    text: "-10.001001000011",
  });
});

test("a long value with a long integer part fits a phone", async (t) => {
  const viewport = { width: 360, height: 740 };
  const { server, open } = await start(t, { profile: { viewport } });
  const id = await server.run({ digits: 100, value: `exp(1000)+sin(${"123456789".repeat(50)})` });
  const page = await open(`#/jobs/${id}`);
  const fits = async (view) => {
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `long-${view}.png`), fullPage: true });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, view);
  };
  await see(card(page, "Phases"), "exp(1000)");
  await see(card(page, "Phases"), "sin(123456789");
  // By mpmath.
  await see(card(page, "Result"), /^19700711140170469938\d+…\d+\.\d{50}$/);
  await fits("job");
  assert.ok((await downloaded(page, "Download digits")).name.length < 80);
  await page.getByRole("link", { name: "Browse digits" }).click();
  await page.getByText("The integer part has 435 digits").click();
  await fits("digits");
  await page.goto(`${server.url}#/`);
  await see(card(page, "History"), "100 digits of");
  await fits("jobs");
});

test("the form is a calculator, and its messages keep the spelling of names", async (t) => {
  const { server, open } = await start(t);
  const page = await open();
  // By mpmath.
  await see(page, /^3\.14159265358979323846264338327950288419716939937510$/);
  for (const [value, shown] of [
    ["sqrt(2)", /^1\.41421356237309504880168872420969807856967187537694$/],
    ["sin(1)^2+cos(1)^2", /^1\.0{50} \(rounded\)$/],
    ["zeta(2) = pi^2/6", "The sides differ by less than 10^-50."],
    ["arctan(1,2,3)", /^arctan\(x\) takes/],
  ]) {
    await labelled(page, "Value").fill(value);
    await see(page, shown);
  }
  assert.deepEqual(await server.call("GET", "jobs"), {});
});
