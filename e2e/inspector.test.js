// The inspector's page in Chromium, served by the `inspector` example.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { freePort, launch, start } from "./support.js";

const KEY = "a-key-for-this-example-only";

/** @type {Awaited<ReturnType<typeof start>>} */
let shop;
/** @type {Awaited<ReturnType<typeof launch>>} */
let browser;

before(async () => {
  const port = await freePort();
  shop = await start("examples/inspector", { port, args: [`127.0.0.1:${port}`] });
  browser = await launch();
  const headers = { authorization: `Bearer ${KEY}`, "x-note": "<img src=/hit><script>document.title='hit'</script>" };
  for (const path of ["/orders/13", "/admin/report", "/orders/7"]) {
    await (await fetch(shop.url + path, { headers })).text();
  }
});

after(async () => {
  await browser?.close();
  await shop?.stop();
});

/** @param {import("playwright-core").BrowserContextOptions} options */
async function open(options = {}, query = "") {
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 }, ...options });
  /** @type {string[]} */
  const complaints = [];
  /** @type {string[]} */
  const loaded = [];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("request", (request) => loaded.push(request.url()));
  await page.goto(`${shop.url}/_throughline${query}`);
  return { page, complaints, loaded };
}

test("a click on a refused request says why a hook did not run", async () => {
  const { page } = await open({ javaScriptEnabled: false });
  await page.getByRole("link", { name: /403 GET \/admin\/report/ }).click();
  await page.waitForURL(/request=2/);
  assert.match(await page.getByRole("row", { name: /CacheDefaults/ }).innerText(), /not reached: Access answered first/);
  assert.match(await page.locator("#not-selected").innerText(), /Headers.*registered for another route/s);
});

test("the newest request shows who set a header and whose value lost", async () => {
  const { page } = await open();
  const headers = page.locator("#response-headers");
  assert.match(await headers.getByRole("row", { name: /private, no-cache/ }).innerText(), /Headers inspector\.rs:\d+/);
  assert.deepEqual(await headers.locator("del").allInnerTexts(), ["max-age=60", "max-age=15"]);
});

test("the page loads nothing, keeps to its policy, and shows a client's markup as text", async () => {
  const { page, complaints, loaded } = await open();
  await page.getByText("Request headers").click();
  assert.match(await page.getByRole("row", { name: /x-note/ }).innerText(), /<img src=\/hit><script>/);
  assert.ok(!(await page.content()).includes(KEY));
  assert.deepEqual([complaints, loaded], [[], [`${shop.url}/_throughline`]]);
});

test("the keyboard filters the requests and the routes", async () => {
  const { page } = await open();
  await page.getByRole("searchbox").pressSequentially("503\n");
  await page.waitForURL(/q=503/);
  assert.match(await page.locator("#errors").innerText(), /order 13 could not be loaded\s+the database did not answer/);

  await page.getByRole("link", { name: /^Routes/ }).press("Enter");
  await page.waitForURL(/view=routes/);
  await page.getByRole("searchbox").pressSequentially("admin\n");
  await page.waitForURL(/q=admin/);
  assert.deepEqual(await page.locator(".route h2").allInnerTexts(), ["GET /admin/report"]);
});

test("the colours follow the system's", async () => {
  /** @param {"light" | "dark"} colorScheme */
  const background = async (colorScheme) =>
    (await open({ colorScheme })).page.evaluate("getComputedStyle(document.body).backgroundColor");
  assert.deepEqual([await background("light"), await background("dark")], ["rgb(246, 247, 249)", "rgb(15, 17, 23)"]);
});

test("no view is wider than a phone", async () => {
  for (const query of ["", "?request=1", "?view=routes&q=orders"]) {
    const { page } = await open({ viewport: { width: 360, height: 700 } }, query);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360, query);
  }
});
