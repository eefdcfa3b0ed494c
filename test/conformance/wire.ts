// Parse Server's specs believe in a server at localhost:8378/1. This translates both ways, and calls no other address.
import { request } from 'node:http';

export const SPEC_URL = 'http://localhost:8378/1';
/** The app id and every key. */
export const KEY = 'test';

const SHOWN_LENGTH = 900;

/** `server.url` may change between calls. */
export function connect(server: { url: string }, { notApplicable, record }) {
  const outward = (text: string) => text.replaceAll(`${SPEC_URL}/files/`, `${server.url}/files/`);
  const inward = (text: string) => text.replaceAll(`${server.url}/files/`, `${SPEC_URL}/files/`);
  const checkKeys = (masterKey, maintenanceKey) => {
    if (masterKey === 'read-only-test' || maintenanceKey) notApplicable('read-only or maintenance key');
  };

  function translateBody(text: string) {
    let json;
    try {
      json = JSON.parse(text);
    } catch {
      return text;
    }
    if (!json || typeof json !== 'object') return text;
    checkKeys(json._MasterKey, json._MaintenanceKey);
    const items = Array.isArray(json.requests) ? json.requests : [];
    // Parse Server would ask the real provider, so such a request is never sent.
    const links = [json, ...items.map((item) => item?.body)].flatMap((body) => Object.entries(body?.authData ?? {}));
    if (links.some(([name, data]) => name !== 'anonymous' && data)) notApplicable('auth adapter');
    for (const item of items) if (typeof item?.path === 'string') item.path = item.path.replace(/^\/1\//, '/parse/');
    return outward(JSON.stringify(json));
  }

  return async function send(address, { method = 'GET', headers: given = {}, body: content = undefined } = {}) {
    const [login = '', keys] = /(?<=\/\/)([^/]+)@/.exec(address) ?? [];
    const url = String(address).replace(login, '').replace(server.url, SPEC_URL);
    if (!url.startsWith(SPEC_URL)) notApplicable('another address');
    const sent = new Headers(Object.entries(given).filter(([, value]) => value !== undefined));
    if (keys) sent.set('authorization', `Basic ${btoa(keys)}`);
    checkKeys(sent.get('x-parse-master-key'), sent.get('x-parse-maintenance-key'));
    const body = typeof content === 'string' ? translateBody(content) : content;
    const path = url.slice(SPEC_URL.length);
    const { status, headers, bytes } = await exchange(server.url + outward(path), method.toUpperCase(), sent, body);

    const isJson = /json/.test(headers['content-type'] ?? '');
    const answer = isJson ? Buffer.from(withoutClassAcl(inward(bytes.toString()))) : bytes;
    headers['content-length'] = String(answer.length);
    if (headers.location) headers.location = headers.location.replace(server.url, SPEC_URL);
    const shown = (value) => String(value ?? '').slice(0, SHOWN_LENGTH);
    record({ method, path, master: sent.has('x-parse-master-key'), body: shown(body), status, answer: shown(answer) });
    return { status, headers, bytes: answer };
  };
}

/** A class's default ACL is newer than the specs, which compare whole schemas. */
function withoutClassAcl(text: string) {
  if (!text.includes('"classLevelPermissions"')) return text;
  return JSON.stringify(JSON.parse(text), (key, value) =>
    key === 'classLevelPermissions' ? { ...value, ACL: undefined } : value,
  );
}

/** Over node:http, because some specs send a GET with a body. */
async function exchange(url: string, method: string, headers: Headers, body) {
  const bytes = Buffer.from(await new Response(body).arrayBuffer());
  if (bytes.length > 0) headers.set('content-length', String(bytes.length));
  const response = await new Promise((resolve, reject) => {
    request(url, { method, headers: Object.fromEntries(headers) }, resolve)
      .on('error', reject)
      .end(bytes);
  });
  return { status: response.statusCode, headers: response.headers, bytes: Buffer.concat(await response.toArray()) };
}
