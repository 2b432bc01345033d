// The session's cookie, the login page and the cross-site check, as Chromium meets them.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { freePort, launch, start } from "./support.js";

const port = await freePort();
const site = await start("examples/sessions", { port, env: { LISTEN: `127.0.0.1:${port}` } });
const browser = await launch();

const otherPort = await freePort();
const otherSite = createServer((request, response) => {
  response.setHeader("content-type", "text/html");
  response.end(`<form method=post action="${site.url}${request.url}"><input name=name value=mallory><button>Win`);
}).listen(otherPort, "127.0.0.1");
await once(otherSite, "listening");

after(async () => {
  await browser.close();
  otherSite.close();
  await site.stop();
});

/**
 * A browser of its own that has signed in on its way to a guarded page.
 * @param {string} name
 */
async function signIn(name) {
  const page = await browser.newPage();
  await page.goto(`${site.url}/account?tab=2`);
  assert.equal(page.url(), `${site.url}/login`);
  assert.equal(await page.evaluate(async () => (await fetch("/poll")).status), 401);
  await page.getByLabel("Name").fill(name);
  await page.getByRole("button").click();
  await page.getByText("Visit 1").waitFor();
  return page;
}

test("signing in leads back to the page that was wanted, with a cookie that scripts cannot read", async () => {
  const page = await signIn("ada");
  assert.equal(page.url(), `${site.url}/account?tab=2`);
  const cookies = await page.context().cookies();
  assert.deepEqual(
    cookies.map(({ name, httpOnly, sameSite }) => [name, httpOnly, sameSite]),
    [["session", true, "Lax"]],
  );
});

test("a form on another origin can neither sign the user out nor sign them in as someone else", async () => {
  const page = await signIn("bob");
  // Another port is the same site, so the cookie is sent; another host is not, so it is withheld.
  for (const host of ["127.0.0.1", "localhost"]) {
    for (const path of ["/logout", "/login"]) {
      await page.goto(`http://${host}:${otherPort}${path}`);
      const [answer] = await Promise.all([page.waitForNavigation(), page.getByRole("button").click()]);
      assert.equal(answer?.status(), 403, `${path} from ${host}`);
    }
  }
  await page.goto(`${site.url}/account`);
  assert.equal(await page.getByRole("heading").textContent(), "Visit 2");
});

test("after a logout everywhere, the other browser is told that its session has expired", async () => {
  const [here, there] = [await signIn("eve"), await signIn("eve")];
  await here.getByRole("button").click();
  await here.getByRole("heading", { name: "Sign in" }).waitFor();
  await there.reload();
  assert.equal(await there.getByRole("heading").textContent(), "Your session has expired");
});
