import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

async function serve(handle, tls, onConnect?) {
  const server = (tls ? https : http).createServer({ keepAliveTimeout: 0, ...tls }, handle);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  if (onConnect) server.on('connect', onConnect);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

/** A fragment origin on loopback. A route is HTML, or a Node handler whose content type is already set. */
export async function startOrigin(routes, tls?) {
  const requests = [];
  const server = await serve((request, response) => {
    requests.push(request);
    const route = routes[request.url.split('?')[0]];
    response.setHeader('content-type', 'text/html');
    if (typeof route === 'function') route(request, response);
    else response.writeHead(route === undefined ? 404 : 200).end(route);
  }, tls);
  return { ...server, routes, requests };
}

/** A forward proxy that reaches only the given origins. `seen` has each request's line and its credentials. */
export async function startProxy(origins, tls?) {
  const seen = [];
  const note = ({ method, url, headers }) => seen.push([method, url, headers['proxy-authorization']].join(' ').trim());
  const forward = (request, response) => {
    note(request);
    if (!origins.some(({ url }) => request.url.startsWith(`${url}/`))) return response.writeHead(403).end();
    const onward = http.get(request.url, { headers: request.headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => {});
    });
    onward.on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
  };
  const tunnel = (request, socket) => {
    note(request);
    if (!origins.some(({ url }) => url.endsWith(`//${request.url}`))) return socket.end('HTTP/1.1 403 No\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(Number(request.url.split(':')[1]), '127.0.0.1'), socket, () => {});
  };
  return { ...(await serve(forward, tls, tunnel)), seen };
}
