import { expect } from 'vitest';

/** Takes a deployment of the example through every kind of work that it does in AWS. */
export async function exercise({ url, scheduled }, env) {
  const headers = { 'X-Parse-Application-Id': env.SELVEDGE_APP_ID, 'X-Parse-Master-Key': env.SELVEDGE_MASTER_KEY };
  async function send(method, path, body) {
    const type = typeof body === 'string' ? 'text/plain' : 'application/json';
    const content = typeof body === 'string' ? body : JSON.stringify(body);
    const response = await fetch(url + path, { method, headers: { ...headers, 'Content-Type': type }, body: content });
    const text = await response.text();
    expect(response.ok, `${method} ${path} answered ${response.status}: ${text}`).toBe(true);
    return response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
  }

  const country = { cca3: 'RUR', name: { common: 'Ruritania', official: 'Ruritania' }, region: 'Europe', area: 9 };
  const { objectId } = await send('POST', '/parse/classes/Country', country);
  expect(await send('GET', '/countries')).toContain('Ruritania');
  await send('PUT', `/parse/classes/Country/${objectId}`, { name: { common: 'Zenda', official: 'Zenda' } });
  expect(await send('GET', '/countries')).toContain('Zenda');

  // Too large for one transaction or one row, so it is staged, and read back from its leaves.
  const lines = Array.from({ length: 150 }, (_, at) => `${at} ${'verse '.repeat(30)}`);
  const poem = `/parse/classes/Poem/${(await send('POST', '/parse/classes/Poem', { lines })).objectId}`;
  expect((await send('GET', poem)).lines).toEqual(lines);
  await send('PUT', poem, { lines: ['short'] });
  expect((await send('GET', '/parse/classes/Poem')).results).toMatchObject([{ lines: ['short'] }]);
  await send('DELETE', poem);

  const user = { username: 'reader', password: 'a long password' };
  await send('POST', '/parse/users', user);
  expect(await send('POST', '/parse/login', user)).toMatchObject({ username: 'reader' });

  const file = await send('POST', '/parse/files/note.txt', 'A file');
  expect(await send('GET', new URL(file.url).pathname)).toBe('A file');
  await send('DELETE', `/parse/files/${file.name}`);

  await send('GET', '/_admin/cache');
  await send('DELETE', '/_admin/cache');
  await send('POST', '/_admin/replicas/verify');
  await scheduled();
}
