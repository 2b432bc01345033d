// @ts-check
// The gateway's `[auth.oidc]` in Chromium, against oidc-provider and Redis, in front of a Node server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { appendFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { client, signIn, startProvider } from "./provider.js";
import { freePort, launch, start } from "./support.js";

/** @typedef {import("node:test").TestContext} TestContext */

const upstream = createServer(({ url, headers }, response) => {
  response.setHeader("content-type", "text/html");
  response.end(`<h1>${url} for ${headers["x-user"]}, ${headers["x-email"]}</h1>
    <form method="post" action="/oidc/logout"><button>Sign out</button></form>`);
});
/** @type {import("playwright-core").Browser} */
let browser;

before(async () => {
  await once(upstream.listen(0, "127.0.0.1"), "listening");
  browser = await launch();
});

after(async () => {
  await browser?.close();
  upstream.close().closeAllConnections();
});

/**
 * A provider, a policy that guards all but `/bye` with it, and a way to start the gateway.
 * @param {TestContext} t
 * @param {string} more Further tables.
 */
async function setUp(t, more = "") {
  const [port, cwd] = [await freePort(), await mkdtemp(join(tmpdir(), "gateway-"))];
  t.after(() => rm(cwd, { recursive: true }));
  const url = `http://127.0.0.1:${port}`;
  const provider = await startProvider({ redirectUri: `${url}/oidc/callback`, postLogoutUri: `${url}/bye` });
  t.after(() => provider.stop());
  const file = join(cwd, "throughline.toml");
  const policy = `
    listen = "127.0.0.1:${port}"
    [[route]]
    path = "/**"
    upstream = "http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (upstream.address()).port}"
    [auth]
    forward = { X-User = "name", X-Email = "/email" }
    [auth.oidc]
    issuer = "${provider.issuer}"
    client_id = "${client.id}"
    client_secret = { env = "CLIENT_SECRET" }
    public_url = "${url}"
    roles = "groups"
    after_logout = "/bye"
    [[access]]
    except = "/bye"
    ${more}\n`;
  await writeFile(file, policy);
  const serve = async () => {
    const gateway = await start("throughline", { port, cwd, args: ["serve"], env: { CLIENT_SECRET: client.secret } });
    t.after(() => gateway.stop());
    return gateway;
  };
  return { url, file, serve };
}

/**
 * @param {string} name
 * @param {string} address
 */
async function visitAs(name, address) {
  const page = await (await browser.newContext()).newPage();
  await page.goto(address);
  await signIn(page, name);
  await page.waitForURL(address);
  return page;
}

/**
 * The status that the page's cookies get. It follows no redirect, since the provider would sign it in again unasked.
 * @param {import("playwright-core").Page} page
 * @param {string} address
 */
async function status(page, address) {
  return (await page.request.get(address, { maxRedirects: 0 })).status();
}

test("a login returns to the page, tells the upstream who it is, and ends with a logout", async (t) => {
  const { url, serve } = await setUp(t);
  await serve();
  assert.equal((await fetch(`${url}/orders`)).status, 401);
  const page = await visitAs("ada", `${url}/orders?tab=2`);
  assert.equal(await page.locator("h1").innerText(), "/orders?tab=2 for ada, ada@shop.test");

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByRole("button", { name: "Yes, sign out" }).click();
  await page.waitForURL(`${url}/bye`);
  assert.equal(await status(page, `${url}/orders`), 401);
});

test("a reload keeps sessions in memory, and holds them to the new rules", async (t) => {
  const { url, file, serve } = await setUp(t);
  const gateway = await serve();
  const [ada, bob] = [await visitAs("ada", `${url}/admin`), await visitAs("bob", `${url}/admin`)];

  await appendFile(file, `[[access]]\non = "/admin"\nrole = "admin"\n[sessions]\nidle_timeout = "1h"\n`);
  while (!gateway.output().includes("reloaded")) await sleep(20, undefined, { signal: t.signal });
  assert.equal(await status(ada, `${url}/admin`), 200);
  assert.equal(await status(bob, `${url}/admin`), 403);
  assert.equal(await status(bob, `${url}/orders`), 200);
});

test("sessions in Redis outlast a restart, and nobody enters while it is down", async (t) => {
  const port = await freePort();
  const program = execFileSync("which", ["redis-server"], { encoding: "utf8" }).trim();
  const args = ["--bind", "127.0.0.1", "--port", String(port), "--save", ""];
  const redis = await start(program, { port, args, cwd: tmpdir() });
  t.after(() => redis.stop());
  const { url, serve } = await setUp(t, `[sessions.redis]\nurl = "redis://127.0.0.1:${port}"`);
  const first = await serve();
  const page = await visitAs("ada", `${url}/orders`);

  await first.stop();
  await serve();
  assert.equal(await status(page, `${url}/orders`), 200);

  await redis.stop();
  assert.equal(await status(page, `${url}/orders`), 503);
  assert.equal(await status(page, `${url}/bye`), 200);
});
