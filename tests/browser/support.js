// Starts the real binary and a real browser.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";

/** Only a failing test waits this long. */
const PATIENCE = 60_000;
/** A job of this many digits runs until it is cancelled. */
export const STALLED = 77_777;

// `cargo test` builds this one, with the fault hooks.
const root = resolve(import.meta.dirname, "../..");
const binary = resolve(root, process.env.CARGO_TARGET_DIR ?? "target", "debug/ludolph");

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const paths = process.env.PATH.split(delimiter).flatMap((dir) =>
    names.map((name) => join(dir, name)),
  );
  return (
    process.env.CHROMIUM ?? paths.find(existsSync) ?? assert.fail("no Chromium: run `make test`")
  );
}

const browser = await chromium.launch({
  executablePath: findChromium(),
  args: ["--disable-gpu", "--disable-quic"],
});
after(() => browser.close());

class Server {
  #directory = mkdtempSync(join(tmpdir(), "ludolph-"));
  // On a loopback address of its own, nothing takes the server's port while it restarts.
  #address = `127.${[...crypto.getRandomValues(new Uint8Array(3))].map((byte) => 1 + (byte % 254)).join(".")}:0`;
  #process;

  constructor({ args = [], tokens }) {
    this.args = [...args, "--db", join(this.#directory, "ludolph.db"), "--log-level", "error"];
    if (tokens) {
      this.setTokens(tokens);
      this.args.push("--tokens", join(this.#directory, "tokens"));
    }
  }

  setTokens(text) {
    writeFileSync(join(this.#directory, "tokens.new"), text);
    renameSync(join(this.#directory, "tokens.new"), join(this.#directory, "tokens"));
    this.#process?.kill("SIGHUP");
  }

  get url() {
    return `http://${this.#address}/`;
  }

  async start() {
    const options = {
      env: { LUDOLPH_FAULT: `stall:${STALLED}`, LUDOLPH_SIMD: process.env.LUDOLPH_SIMD },
      stdio: ["ignore", "pipe", "inherit"],
    };
    this.#process = spawn(binary, ["serve", "--listen", this.#address, ...this.args], options);
    for await (const line of createInterface(this.#process.stdout)) {
      this.#address = line.replace("listening on ", "");
      return;
    }
    assert.fail("the server did not start");
  }

  async stop(signal = "SIGKILL") {
    if (this.#process.kill(signal)) await once(this.#process, "exit");
  }

  async remove() {
    await this.stop();
    rmSync(this.#directory, { recursive: true });
  }

  async call(method, path, body, token = "w-token-12345678") {
    const headers = { authorization: `Bearer ${token}`, connection: "close" };
    const reply = await fetch(`${this.url}v1/${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    assert.ok(reply.ok, await reply.clone().text());
    return reply.json();
  }

  async submit(spec, labels, token) {
    return (await this.call("POST", "jobs", { spec, labels }, token)).job.id;
  }

  /** Submits a job that keeps a worker until it is cancelled, and waits until it has one. */
  async occupy(token) {
    const id = await this.submit({ digits: STALLED, recompute: true }, {}, token);
    const state = async () => (await this.call("GET", `jobs/${id}`)).job.state;
    await eventually(state, "JOB_STATE_RUNNING");
    return id;
  }

  /** Submits a job and waits for its end. */
  async run(spec, labels, token) {
    const id = await this.submit(spec, labels, token);
    for (let page = {}, seen = 0; !page.done; seen = page.events?.at(-1).sequence ?? seen) {
      page = await this.call("GET", `jobs/${id}/events?wait=10s&afterSequence=${seen}`);
    }
    return id;
  }
}

/** With FROM_DISK set, a change to the dashboard shows without a new build of the binary. */
async function serveFromDisk(route) {
  const name = new URL(route.request().url()).pathname.split("/").at(-1) || "index.html";
  const path = join(root, "service/src/web/dashboard/static", name);
  await route.fulfill({ path, ...(name === "index.html" && { response: await route.fetch() }) });
}

/**
 * A server and a browser profile for one test. The test fails if a page throws, breaks its content
 * policy, or asks another origin for anything.
 */
export async function start(t, { profile, ...options } = {}) {
  const server = new Server(options);
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...profile });
  const faults = [];
  t.after(async () => {
    await context.close();
    await server.remove();
    assert.deepEqual(faults, []);
  });
  await server.start();
  if (process.env.FROM_DISK) {
    await context.route(({ pathname }) => !pathname.startsWith("/v1/"), serveFromDisk);
  }
  context.setDefaultTimeout(PATIENCE);
  context.on("weberror", (error) => faults.push(error.error().stack));
  context.on(
    "console",
    (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()),
  );
  context.on(
    "request",
    (request) => request.url().includes(server.url) || faults.push(request.url()),
  );
  const open = async (hash = "") => {
    const page = await context.newPage();
    await page.goto(server.url + hash);
    return page;
  };
  return { server, open, context };
}

export const card = (page, name) => page.getByRole("region", { name, exact: true });

export const see = (scope, text) =>
  scope.getByText(text).filter({ visible: true }).first().waitFor();

export const buttons = (scope, name) => scope.getByRole("button", { name, exact: true });

export const press = (scope, name) => buttons(scope, name).click();

export async function enterToken(page, token) {
  await page.getByRole("dialog").getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
}

/** Waits until `read` gives what is expected. */
export async function eventually(read, expected) {
  const deadline = Date.now() + PATIENCE;
  let found = await read();
  while (!isDeepStrictEqual(found, expected) && Date.now() < deadline) {
    await setTimeout(50);
    found = await read();
  }
  assert.deepEqual(found, expected);
}

export const seeTexts = (locator, expected) =>
  eventually(() => locator.allTextContents(), expected);

/** The titles of the jobs in the card of this name. */
export const titles = (page, name) => card(page, name).locator(".what > a");

/** The marked digits of the sheet. */
export const seeMarked = (page, expected) =>
  eventually(
    async () => (await card(page, "Digits").locator("mark").allTextContents()).join(""),
    expected,
  );

export async function find(page, pattern) {
  await page.getByLabel("Digits to find").fill(pattern);
  await press(page, "Find");
}

export async function downloaded(page, text) {
  const control = page.getByText(text, { exact: true });
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  const chunks = await (await download.createReadStream()).toArray();
  return { name: download.suggestedFilename(), text: Buffer.concat(chunks).toString() };
}
