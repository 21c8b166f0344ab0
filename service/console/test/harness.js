// One browser for all tests, and a watched page for each.

/** @import { BrowserContextOptions, Page } from "playwright-core" */
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";
import { Console } from "./console.js";

/** @param {string} name */
function setting(name) {
  return process.env[name] ?? assert.fail(`${name} is not set: run these tests by cargo test`);
}

/** A service without keys, and one with the keys below. */
export const OPEN = setting("CONSOLE_OPEN_SERVICE");
export const LOCKED = setting("CONSOLE_LOCKED_SERVICE");
export const FULL_KEY = setting("CONSOLE_FULL_KEY");
export const READ_KEY = setting("CONSOLE_READ_KEY");

const browser = await chromium.launch({
  executablePath: setting("LOCKSTEP_TEST_CHROMIUM"),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
});
after(() => browser.close());

/**
 * @typedef {object} Setup
 * @property {number[]} [refusals] the statuses that the service is expected to refuse with
 * @property {BrowserContextOptions} [context]
 */

/**
 * A test that also fails on an exception, a breach of the content security policy, a message on the
 * browser's console, or a request outside the page's own address.
 * @param {string} name @param {Setup} setup @param {(ui: Console, page: Page) => Promise<void>} body
 */
export function scenario(name, { refusals = [], context: options }, body) {
  test(name, async () => {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 800 },
      ...options,
    });
    context.setDefaultTimeout(20_000);
    const page = await context.newPage();
    await deleteSessions();
    const ui = new Console(page);
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (message) => {
      const status = /^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1];
      const isExpected = refusals.includes(Number(status));
      if (["error", "warning"].includes(message.type()) && !isExpected) {
        faults.push(`${message.text()} at ${message.location().url}`);
      }
    });
    page.on("request", (request) => {
      if (!request.url().startsWith(ui.base)) faults.push(`a request for ${request.url()}`);
    });
    await page.addInitScript(() => {
      addEventListener("securitypolicyviolation", (event) =>
        console.error(event.violatedDirective),
      );
    });
    try {
      await body(ui, page);
    } finally {
      await context.close();
      assert.deepEqual(faults, []);
    }
  });
}

/** A context that is closed gets no time to tidy up, and its sessions would keep programs in use. */
async function deleteSessions() {
  for (const { id } of (await api("GET", "v1/stats")).programs) {
    await api("POST", "v1/bulk/delete", { program: id });
  }
}

/** Calls the service without keys. @param {string} method @param {string} path @param {unknown} [body] @returns {Promise<any>} */
export async function api(method, path, body) {
  const headers = { "content-type": "application/json" };
  const response = await fetch(OPEN + path, { method, headers, body: JSON.stringify(body) });
  assert.ok(response.ok, `${method} ${path}: ${response.status}`);
  return response.status === 204 ? undefined : response.json();
}
