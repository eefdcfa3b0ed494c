import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

/** A provider on loopback. It publishes its key at `/keys`, and answers `/me` and `/app` as Facebook's Graph API does. */
export async function startSignInServer() {
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const key = { ...(await exportJWK(publicKey)), kid: 'one', alg: 'RS256', use: 'sig' };
  const state = { isDown: false, paths: [] as string[] };

  /** An access token here is `USER:APP`, and the app's secret is `secret`. */
  function answer({ pathname, searchParams }: URL): [number, object] {
    if (state.isDown) return [503, {}];
    if (pathname === '/keys') return [200, { keys: [key] }];
    const token = searchParams.get('access_token');
    const [user, app] = token.split(':');
    const isProved = searchParams.get('appsecret_proof') === createHmac('sha256', 'secret').update(token).digest('hex');
    return app && isProved ? [200, { id: pathname === '/me' ? user : app }] : [400, { error: { code: 190 } }];
  }

  const server = createServer((request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    state.paths.push(url.pathname);
    const [status, body] = answer(url);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as { port: number }).port}`,
    state,
    key,
    sign: (claims, header = {}, signingKey = privateKey) =>
      new SignJWT({ exp: Math.floor(Date.now() / 1000) + 600, ...claims })
        .setProtectedHeader({ alg: 'RS256', kid: 'one', ...header })
        .sign(signingKey),
    close: () => void server.close().closeAllConnections(),
  };
}
