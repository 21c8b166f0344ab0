import { once } from "node:events";
import { createServer, request } from "node:http";

/** A reverse proxy on loopback that offers a service under a prefix. @param {string} service @param {string} prefix */
export async function startProxy(service, prefix) {
  const server = createServer((asked, reply) => {
    const { method, headers, url = "" } = asked;
    if (!url.startsWith(prefix)) return void reply.writeHead(404).end();
    const passed = request(service + url.slice(prefix.length), { method, headers }, (answer) =>
      answer.pipe(reply.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    asked.pipe(passed.on("error", () => reply.destroy()));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return `http://127.0.0.1:${port}${prefix}`;
}
