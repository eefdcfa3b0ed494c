import { randomId } from '../../lib/base/id.ts';
import { slices } from '../../lib/base/parallel.ts';
import { withBackend } from '../../lib/server/node/with-backend.ts';
import { startPostgres } from '../../test/support/postgres.ts';
import { item } from '../items.ts';
import { type Answer, call } from '../rig/call.ts';
import type { Server } from '../rig/processes.ts';
import type { Rig } from '../rig/rig.ts';

/** Objects in one commit or batch while seeding. */
const SEED_SLICE = 50;

export type ParseRow = Record<string, unknown>;

export type Api = (method: string, path: string, body?: object) => Promise<Answer>;

/** Calls the Parse protocol as the public does, or with the master key. */
export function apiOf(rig: Rig, { url }: Server, { master = false } = {}): Api {
  const headers = {
    'content-type': 'application/json',
    'x-parse-application-id': String(rig.env.SELVEDGE_APP_ID),
    ...(master && { 'x-parse-master-key': String(rig.env.SELVEDGE_MASTER_KEY) }),
  };
  return (method, path, body) => call(`${url}/parse${path}`, { method, headers, body: body && JSON.stringify(body) });
}

/** Parse Server on an empty Postgres. Every process that it starts has the same database. */
export async function prepareParseServer(rig: Rig): Promise<{ start(): Promise<Server>; sql(text: string): unknown }> {
  const { url, sql } = rig.add(await startPostgres());
  return { start: await rig.prepare('peers/parse-server.js', { BENCH_DATABASE: url }), sql };
}

const numbers = (count: number): number[] => Array.from({ length: count }, (_, number) => number);

/** Makes a class, with its first object, and gives that object's id. */
export async function createClass(master: Api, className: string): Promise<string> {
  return JSON.parse((await master('POST', `/classes/${className}`, item(0))).text).objectId;
}

/** Fills a class that `createClass` made. */
export async function seedParseServer(master: Api, className: string, count: number): Promise<void> {
  for (const slice of slices(numbers(count).slice(1), SEED_SLICE)) {
    const path = `/parse/classes/${className}`;
    await master('POST', '/batch', { requests: slice.map((number) => ({ method: 'POST', path, body: item(number) })) });
  }
}

/** The same, straight into DynamoDB. No read touches the buckets, and copying to them would take most of the run. */
export function seedSelvedge(rig: Rig, className: string, count: number, dataOf = item): Promise<void> {
  return withBackend({ storage: { replicas: [] } }, rig.env, async ({ database }) => {
    for (const slice of slices(numbers(count).slice(1), SEED_SLICE)) {
      await database.commit(
        slice.map((number) => ({ kind: 'create', className, id: randomId(), data: dataOf(number) })),
      );
    }
  });
}
