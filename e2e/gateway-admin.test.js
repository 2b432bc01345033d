// @ts-check
// The inspector on the gateway's admin listener, in Chromium.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { freePort, launch, start } from "./support.js";

test("the inspector says which line of the policy set a header, and hides what it is told to", async (t) => {
  const upstream = createServer((_, response) => response.setHeader("cache-control", "max-age=15").end("tea"));
  await once(upstream.listen(0, "127.0.0.1"), "listening");
  t.after(() => upstream.close().closeAllConnections());
  const [port, admin, cwd] = [await freePort(), await freePort(), await mkdtemp(join(tmpdir(), "gateway-"))];
  t.after(() => rm(cwd, { recursive: true }));
  const policy = `listen = "127.0.0.1:${port}"
    [[headers]]
    set = { Cache-Control = "no-store" }
    [[route]]
    path = "/api/**"
    upstream = "http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (upstream.address()).port}"
    [admin]
    listen = "127.0.0.1:${admin}"
    inspector = true
    redact = "X-Pin"`;
  await writeFile(join(cwd, "throughline.toml"), policy);
  const gateway = await start("throughline", { port: admin, cwd, args: ["serve"] });
  t.after(() => gateway.stop());
  for (const path of ["/api/items", "/nowhere"]) {
    await (await fetch(`http://127.0.0.1:${port}${path}`, { headers: { "x-pin": "open-sesame" } })).text();
  }

  const browser = await launch();
  t.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${gateway.url}/_throughline`);
  await page.getByRole("link", { name: /200 GET \/api\/items/ }).click();
  await page.waitForURL(/request=1/);
  const headers = page.locator("#response-headers");
  assert.match(await headers.getByRole("row", { name: /no-store/ }).innerText(), /Headers throughline\.toml:2/);
  assert.deepEqual(await headers.locator("del").allInnerTexts(), ["max-age=15"]);
  assert.match(await page.content(), /x-pin/);
  assert.doesNotMatch(await page.content(), /open-sesame/);
});
