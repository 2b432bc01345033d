// @ts-check
// The `cors` example, called by pages on two other origins.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { freePort, launch, start } from "./support.js";

/** @typedef {import("playwright-core").Page} Page */

/** Serves an empty page, so that the browser has an origin to call from. */
async function site() {
  const server = createServer((_, response) => response.setHeader("content-type", "text/html").end("<title>A page</title>"));
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}

const [allowed, stranger] = [await site(), await site()];
/** @type {Awaited<ReturnType<typeof start>>} */
let api;
/** @type {import("playwright-core").Browser} */
let browser;

before(async () => {
  const port = await freePort();
  api = await start("examples/cors", { port, env: { PORT: String(port), ORIGIN: allowed } });
  browser = await launch();
});

after(async () => {
  await browser?.close();
  await api?.stop();
});

/**
 * What the page's script can read of the answer, or the name of the error that it gets instead.
 * @param {Page} page
 * @param {string} path
 * @param {{ method?: string, body?: string, headers?: Record<string, string> }} options
 */
function call(page, path, options = {}) {
  return page.evaluate(
    async ({ url, options }) => {
      try {
        const response = await fetch(url, { ...options, credentials: "include" });
        const body = /** @type {any} */ (await response.json());
        return { status: response.status, said: body.detail ?? body, hasId: response.headers.has("x-request-id") };
      } catch (error) {
        return /** @type {Error} */ (error).name;
      }
    },
    { url: api.url + path, options },
  );
}

test("a page on the allowed origin reads a 401, a 200 and a 500, with credentials", async () => {
  const page = await browser.newPage();
  await page.goto(allowed);
  assert.deepEqual(await call(page, "/account"), { status: 401, said: "say who you are first", hasId: true });

  // The method and the header each need a preflight.
  const introduction = { method: "PUT", body: "Zoë; 张", headers: { "x-client": "test" } };
  assert.deepEqual(await call(page, "/visitor", introduction), { status: 200, said: "welcome", hasId: true });

  assert.deepEqual(await call(page, "/account"), { status: 200, said: "Zoë; 张", hasId: true });
  assert.deepEqual(await call(page, "/report"), { status: 500, said: "internal server error", hasId: true });
  assert.deepEqual(await call(page, "/nowhere", { method: "DELETE" }), { status: 404, said: "not found", hasId: true });
});

test("a page on a third origin reads none of them, and its PUT is never sent", async () => {
  const page = await browser.newPage();
  await page.goto(stranger);
  assert.equal(await call(page, "/account"), "TypeError");

  await page.goto(allowed);
  await call(page, "/visitor", { method: "PUT", body: "Ann" });

  await page.goto(stranger);
  assert.equal(await call(page, "/account"), "TypeError");
  assert.equal(await call(page, "/report"), "TypeError");
  assert.equal(await call(page, "/visitor", { method: "PUT", body: "Mallory" }), "TypeError");

  await page.goto(allowed);
  assert.deepEqual(await call(page, "/account"), { status: 200, said: "Ann", hasId: true });
});
