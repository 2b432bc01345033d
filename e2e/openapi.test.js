// The real responses of the `openapi` example, checked by a JSON Schema validator against the document that it serves.

import { Ajv2020 } from "ajv/dist/2020.js";
import assert from "node:assert/strict";
import { test } from "node:test";
import { freePort, start } from "./support.js";

test("each response fits the rewritten document, and a value without its envelope does not", async (context) => {
  const port = await freePort();
  const shop = await start("examples/openapi", { port, args: [`127.0.0.1:${port}`] });
  context.after(() => shop.stop());
  const document = JSON.parse(await (await fetch(`${shop.url}/api/openapi.json`)).text());
  const ajv = new Ajv2020({ strict: false });
  /** @param {object} schema @param {unknown} body */
  const fits = (schema, body) => ajv.validate({ ...schema, components: document.components }, body);

  const item = "/api/items/{id}";
  const key = { "x-api-key": "a-key-for-this-example-only" };
  for (const { method = "get", template = item, path, headers = {}, status, listedAs = status } of [
    { path: "/api/items/1", status: 200 },
    { path: "/api/items/2", status: 404 },
    { path: "/api/items/x", status: 400, listedAs: "default" },
    { path: "/api/items/1", method: "delete", status: 401 },
    { path: "/api/items/1", method: "delete", headers: key, status: 200 },
    { path: "/api/health", template: "/api/health", status: 200 },
  ]) {
    const response = await fetch(shop.url + path, { method, headers });
    assert.equal(response.status, status, path);
    const { content } = document.paths[template][method].responses[listedAs];
    const { schema } = content[response.headers.get("content-type") ?? ""];
    assert.ok(fits(schema, await response.json()), `${method} ${path}: ${ajv.errorsText()}`);
    assert.ok(!fits(schema, { id: 1, name: "tea" }), `${method} ${path} takes a bare item`);
  }
});
