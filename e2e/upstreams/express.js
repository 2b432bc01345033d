// An Express application to put the gateway in front of. It listens on PORT.

import { createHash } from "node:crypto";
import express from "express";

const app = express();

app.get("/me", (request, response) => {
  response.set("Access-Control-Allow-Origin", "*").json({ user: decodeURIComponent(request.get("x-user") ?? "") });
});

app.get("/moved", (_, response) => response.redirect("/me"));

app.post("/upload", async (request, response) => {
  let bytes = 0;
  for await (const piece of request) bytes += piece.length;
  response.status(201).json({ bytes });
});

// It never ends, so its event arrives only if nothing waits for the end.
app.get("/events", (_, response) => {
  response.type("text/event-stream").write("data: first\n\n");
});

// Whatever else is asked for is answered with the router that Express chose for it.
for (const router of ["/admin", "/open", "/"]) {
  app.use(router, (request, response) => {
    response.type("application/octet-stream").send(router === "/" ? `/other${request.path}` : router + request.path);
  });
}

const server = app.listen(Number(process.env.PORT), "127.0.0.1");

// A WebSocket that sends each short message back (RFC 6455).
server.on("upgrade", (request, socket) => {
  const key = `${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = createHash("sha1").update(key).digest("base64");
  socket.write(`HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`);
  socket.on("error", () => socket.destroy());
  socket.on("data", (frame) => {
    const payload = frame.subarray(6).map((byte, at) => byte ^ frame[2 + (at % 4)]);
    socket.write(Buffer.from([frame[0], payload.length, ...payload]));
  });
});
