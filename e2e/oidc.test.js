// @ts-check
// The `oidc` example in Chromium, against oidc-provider.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { client, signIn, startProvider } from "./provider.js";
import { freePort, launch, start } from "./support.js";

/** @typedef {import("playwright-core").Page} Page */

/** @type {Awaited<ReturnType<typeof startProvider>>} */
let provider;
/** @type {Awaited<ReturnType<typeof start>>} */
let app;
/** @type {import("playwright-core").Browser} */
let browser;

before(async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  provider = await startProvider({ redirectUri: `${url}/oidc/callback`, postLogoutUri: `${url}/` });
  const env = { PORT: String(port), ISSUER: provider.issuer, CLIENT_ID: client.id, CLIENT_SECRET: client.secret };
  app = await start("examples/oidc", { port, env });
  browser = await launch();
});

after(async () => {
  await browser?.close();
  await app?.stop();
  await provider?.stop();
});

/** @param {Page} page */
async function json(page) {
  return JSON.parse(await page.locator("pre").innerText());
}

/**
 * A new browser profile, which asks for `path` and signs in on the way.
 * @param {string} name
 * @param {string} path
 */
async function visitAs(name, path) {
  const page = await (await browser.newContext()).newPage();
  await page.goto(app.url + path);
  await signIn(page, name);
  await page.waitForURL(app.url + path);
  return page;
}

/** @param {string} token */
async function orders(token) {
  return (await fetch(`${app.url}/api/orders`, { headers: { authorization: `Bearer ${token}` } })).status;
}

test("a login returns to the page that was asked for, with the claims of UserInfo", async () => {
  const page = await visitAs("ada", "/me?tab=2");
  const { name, roles, claims } = await json(page);
  assert.deepEqual([name, roles, claims.email, claims.iss], ["ada", ["admin", "staff"], "ada@shop.test", provider.issuer]);
  assert.deepEqual((await page.context().cookies(app.url)).map((cookie) => cookie.name), ["session"]);
});

test("roles from the provider decide who may enter", async () => {
  assert.equal(await json(await visitAs("ada", "/admin")), "for admins");
  assert.equal((await json(await visitAs("bob", "/admin"))).status, 403);
});

test("two tabs that both wait at the provider each get back to their own page", async () => {
  const profile = await browser.newContext();
  const [first, second] = [await profile.newPage(), await profile.newPage()];
  await first.goto(`${app.url}/me?tab=1`);
  await second.goto(`${app.url}/admin`);

  await signIn(first, "ada");
  await first.waitForURL(`${app.url}/me?tab=1`);
  await signIn(second, "ada");
  await second.waitForURL(`${app.url}/admin`);

  assert.equal(await json(second), "for admins");
  await first.reload();
  assert.equal((await json(first)).name, "ada");
});

test("a logout ends the provider's session too", async () => {
  const page = await visitAs("bob", "/me");
  // While the provider's session lasts, it signs the browser in again unasked.
  await page.context().clearCookies({ name: "session" });
  await page.goto(`${app.url}/me`);
  assert.equal((await json(page)).name, "bob");

  await page.goto(app.url);
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByRole("button", { name: "Yes, sign out" }).click();
  await page.waitForURL(`${app.url}/`);

  await page.getByRole("link", { name: "Sign in" }).click();
  await page.getByLabel("Name").waitFor();
  assert.ok(page.url().startsWith(`${provider.issuer}/interaction/`));
});

test("a login that the user cancels gives 403 and no session", async () => {
  const page = await browser.newPage();
  await page.goto(`${app.url}/me`);
  await page.getByRole("button", { name: "Cancel" }).click();
  const { status, detail } = await json(page);
  assert.deepEqual([status, detail], [403, "the identity provider refused the login: access_denied"]);
  assert.deepEqual(await page.context().cookies(app.url), []);
});

test("the provider's access token opens the API, if its audience and scope fit", async () => {
  assert.equal(await orders(await provider.accessToken({ resource: "urn:shop:api", scope: "orders:read" })), 200);
  assert.equal(await orders(await provider.accessToken({ resource: "urn:shop:api", scope: "other" })), 403);
  assert.equal(await orders(await provider.accessToken({ resource: "urn:other:api", scope: "orders:read" })), 401);
});

test("logins and tokens go on working when the provider changes its key", async () => {
  const request = { resource: "urn:shop:api", scope: "orders:read" };
  const old = await provider.accessToken(request);
  assert.equal(await orders(old), 200);
  await visitAs("ada", "/me");

  provider.rotateKey();
  assert.equal((await json(await visitAs("bob", "/me"))).name, "bob");
  assert.equal(await orders(await provider.accessToken(request)), 200);
  assert.equal(await orders(old), 401);
});
