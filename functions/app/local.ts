// What the local stack does for this app before it starts. None of it is deployed.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { serve } from '@hono/node-server';
import { withBackend } from 'selvedge/lambda';
import countries from 'world-countries/countries.json' with { type: 'json' };
import almanac from './almanac/index.ts';
import { Country } from './country.ts';
import app from './index.ts';

type Variables = Record<string, string>;

const AT_ONCE = 25;

export async function seed({ env, progress }: { env: Variables; progress(message: string): void }): Promise<void> {
  await withBackend(app, env, async ({ database }) => {
    const repository = database.repository(Country);
    const loaded = new Set((await repository.find({ keys: [], removed: true })).map(({ id }) => id));
    const missing = countries.filter(({ cca3 }) => !loaded.has(cca3));
    while (missing.length > 0) {
      await Promise.all(missing.splice(0, AT_ONCE).map((country) => repository.create(country)));
      progress(`${countries.length - missing.length} of ${countries.length} countries`);
    }
  });
}

export async function startOrigins(): Promise<{ env: Variables; close(): Promise<void> }> {
  const server = serve({ fetch: almanac.fetch, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false });
  await once(server, 'listening');
  return {
    env: { ALMANAC_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}` },
    close: () => server[Symbol.asyncDispose](),
  };
}
