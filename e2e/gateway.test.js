// One page that uses Tomcat, nginx and Express through the gateway.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHmac } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { freePort, launch, root, start } from "./support.js";

const SECRET = "a secret of at least thirty-two bytes";
const upstreams = join(root, "e2e/upstreams");
const folder = mkdtempSync(join(tmpdir(), "gateway-"));
const programs = [];
let browser, plain, secure, otherOrigin;

async function run(program, options) {
  const port = await freePort();
  programs.push(await start(program, { port, cwd: folder, ...options(port) }));
  return programs.at(-1).url;
}

function tomcat() {
  cpSync(join(upstreams, "tomcat"), join(folder, "tomcat"), { recursive: true });
  return run(join(process.env.CATALINA_HOME ?? "/usr/share/tomcat10", "bin/catalina.sh"), (port) => ({
    args: ["run"],
    env: {
      CATALINA_BASE: join(folder, "tomcat"),
      CATALINA_OPTS: `-Dport=${port} -Dlenient=false -DencodedSlash=reject -XX:TieredStopAtLevel=1`,
    },
  }));
}

function nginx() {
  return run("/usr/bin/env", (port) => {
    const template = readFileSync(join(upstreams, "nginx/nginx.conf"), "utf8");
    writeFileSync(join(folder, "nginx.conf"), template.replaceAll("PORT", port));
    return { args: ["nginx", "-e", "stderr", "-c", "nginx.conf", "-p", folder] };
  });
}

function express() {
  return run(process.execPath, (port) => ({ args: [join(upstreams, "express.js")], env: { PORT: `${port}` } }));
}

function gateway(name, policy) {
  return run("throughline", (port) => {
    writeFileSync(join(folder, name), `listen = "127.0.0.1:${port}"\n${policy}`);
    return { args: ["serve", name], env: { JWT_SECRET: SECRET } };
  });
}

function token(name) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const signed = `${encode({ alg: "HS256" })}.${encode({ sub: name, iss: "shop", aud: "shop", exp: 4e9 })}`;
  return `${signed}.${createHmac("sha256", SECRET).update(signed).digest("base64url")}`;
}

before(async () => {
  mkdirSync(join(folder, "public"));
  writeFileSync(join(folder, "public/index.html"), '<!doctype html><title>Home</title><a href="/java/shop">Shop</a>');
  const certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout own.key -out own.crt";
  execFileSync("openssl", certificate.split(" "), { cwd: folder, stdio: "ignore" });

  const files = '[[route]]\npath = "/**"\nfiles = "public"\n';
  const route = (prefix, url) => `[[route]]\npath = "${prefix}/**"\nupstream = "${url}"\nstrip_prefix = "${prefix}"\n`;
  const routes = files + route("/java", await tomcat()) + route("/nginx", await nginx()) + route("/node", await express());
  otherOrigin = await gateway("other.toml", files);
  const policy = `${routes}
    [envelope]
    [cors]
    origins = ["${otherOrigin}"]
    [auth]
    forward = { X-User = "name" }
    jwt = { issuer = "shop", audience = "shop", secret = { env = "JWT_SECRET" } }
    [[access]]
    on = ["/node/me"]
  `;
  plain = await gateway("plain.toml", policy);
  const tls = '[tls]\ncertificate = "own.crt"\nkey = "own.key"';
  secure = (await gateway("secure.toml", policy + tls)).replace("http:", "https:");
  browser = await launch();
});

after(async () => {
  await browser?.close();
  await Promise.all(programs.map((program) => program.stop()));
  rmSync(folder, { recursive: true });
});

async function open(t, url) {
  const context = await browser.newContext({ ignoreHTTPSErrors: true });
  t.after(() => context.close());
  context.setDefaultTimeout(120_000);
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

const fetchJson = (page, url, init = {}) =>
  page.evaluate(async ([url, init]) => (await fetch(url, init)).json(), [url, init]);

for (const [protocol, origin] of [
  ["http/1.1", () => plain],
  ["h2", () => secure],
]) {
  test(`${protocol}: a servlet's redirects and session work under a prefix`, async (t) => {
    const page = await open(t, origin());
    assert.equal(await page.evaluate(() => performance.getEntriesByType("navigation")[0].nextHopProtocol), protocol);
    await page.getByRole("link", { name: "Shop" }).click();
    for (const count of [1, 2]) {
      await page.getByRole("button", { name: "Add one" }).click();
      await page.getByRole("heading", { name: `In the cart: ${count}` }).waitFor();
    }
    assert.equal(page.url(), `${origin()}/java/shop/`);
  });

  test(`${protocol}: every server's JSON and errors come in one envelope`, async (t) => {
    const page = await open(t, origin());
    assert.deepEqual(await fetchJson(page, "/java/shop/item.jsp"), { code: 200, msg: "", data: { name: "雨伞" } });
    assert.deepEqual(await fetchJson(page, "/nginx/moved"), { code: 200, msg: "", data: { name: "umbrella" } });
    assert.deepEqual(await fetchJson(page, "/java/shop/missing"), { code: 404, msg: "not found", data: null });
    const upload = await fetchJson(page, "/node/upload", { method: "POST", body: "a".repeat(3_000_000) });
    assert.deepEqual(upload.data, { bytes: 3_000_000 });

    await page.goto(`${origin()}/java/shop/missing`);
    assert.match(await page.title(), /HTTP Status 404/);
  });

  test(`${protocol}: events and WebSocket messages arrive`, async (t) => {
    const page = await open(t, origin());
    const received = await page.evaluate(() => {
      const socket = new WebSocket(`${location.origin.replace("http", "ws")}/node/talk`);
      socket.onopen = () => socket.send("héllo");
      const first = (source) =>
        new Promise((resolve, reject) => {
          source.onmessage = (message) => resolve(message.data);
          source.onerror = () => reject(new Error(`${source.url} failed`));
        });
      return Promise.all([new EventSource("/node/events"), socket].map(first));
    });
    assert.deepEqual(received, ["first", "héllo"]);
  });

  test(`${protocol}: a page on another origin can read both a refusal and its user's name`, async (t) => {
    const page = await open(t, otherOrigin);
    const url = `${origin()}/node/me`;
    assert.equal((await fetchJson(page, url, { headers: { "X-User": "root" } })).code, 401);
    const me = await fetchJson(page, url, { headers: { Authorization: `Bearer ${token("Zoë")}`, "X-User": "root" } });
    assert.deepEqual(me.data, { user: "Zoë" });
  });
}
