import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { listKeys } from '../../../lib/store/buckets/bucket.ts';
import { memoryBucket, replicatedStore, s3Bucket } from '../../../lib/store/buckets/index.ts';
import { dynamoStore } from '../../../lib/store/dynamo/index.ts';
import { memoryStore } from '../../../lib/store/memory/index.ts';

export const HOUR = 3600 * 1000;

/** A memory bucket that logs its calls, and can be taken `down`, made to `hang`, or emptied. */
export function testBucket(name) {
  let inner = memoryBucket(name);
  const bucket = {
    name,
    calls: [],
    /** Calls that match, as `put objects/…`, fail or never answer. */
    down: undefined,
    hang: undefined,
    keys: (folder = '') => listKeys(inner, folder),
    text: async () =>
      (await Promise.all((await bucket.keys()).map((key) => inner.get(key)))).map((bytes) => Buffer.from(bytes)).join(),
    damage: async (key) =>
      inner.put(
        key,
        (await inner.get(key)).map((byte, i) => (i === 3 ? byte ^ 1 : byte)),
      ),
    erase() {
      inner = memoryBucket(name);
    },
  };
  for (const method of ['get', 'put', 'delete', 'list']) {
    bucket[method] = async (key, ...rest) => {
      const call = `${method} ${key}`;
      bucket.calls.push(call);
      if (bucket.hang?.test(call)) await new Promise(() => {});
      if (bucket.down?.test(call)) throw new Error('down');
      return inner[method](key, ...rest);
    };
  }
  bucket.deleteMany = async (keys) => {
    await bucket.delete(keys[0]);
    for (const key of keys) await inner.delete(key);
  };
  return bucket;
}

/** A replicated Store with short ways to write its class `Thing`, a clock to move, and a wait for its background work. */
export function rig({
  layout = {},
  defaults,
  primary = memoryStore(),
  buckets = [testBucket('a'), testBucket('b')],
  ...options
} = {}) {
  const deferred = [];
  const clock = { ahead: 0 };
  const now = () => Date.now() + clock.ahead;
  const store = replicatedStore({
    primary,
    buckets,
    layout: defaults,
    defer: (work) => deferred.push(work),
    now,
    ...options,
  });
  store.define('Thing', layout);
  const ref = (id) => ({ className: 'Thing', id });
  const write = async (kind, id, rest) => (await store.commit([{ kind, ...ref(id), ...rest }]))[0];
  return {
    store,
    primary,
    buckets,
    clock,
    ref,
    write,
    create: (id, data = {}, rest) => write('create', id, { data, ...rest }),
    set: (id, data, rest) => write('update', id, { operations: [{ kind: 'set', path: [], value: data }], ...rest }),
    get: async (id, options) => (await store.get([ref(id)], options))[0],
    findBy: (field, value) => store.find({ className: 'Thing', filter: { kind: 'eq', path: [field], value } }),
    async settled() {
      while (deferred.length > 0) await deferred.shift();
    },
    async maintain(requests = 1000) {
      const slices = [await store.maintain({ requests })];
      while (!slices.at(-1).done) slices.push(await store.maintain({ requests }));
      return slices;
    },
  };
}

/** Runs a verify or a restore to its end, and gives its slices' problems and number. */
export async function toTheEnd(slice) {
  const slices = [await slice(undefined)];
  while (slices.at(-1).cursor) slices.push(await slice(slices.at(-1).cursor));
  return { problems: slices.flatMap(({ problems }) => problems), slices: slices.length };
}

export function cloudBucket(cloud, name, options) {
  return s3Bucket({
    name,
    bucket: cloud.bucket,
    client: cloud.clientConfig(name),
    eraseVersions: name === 'b2',
    ...options,
  });
}

/** The primary and buckets of one instance on the local cloud. */
export function onCloud(cloud) {
  const client = new DynamoDBClient(cloud.clientConfig('dynamodb'));
  return {
    primary: dynamoStore({ client, itemsTable: cloud.tables.items, dataTable: cloud.tables.data }),
    // The buckets share this process, so on a loaded machine a burst of writes can outlast the usual timeout.
    buckets: ['s3', 'b2'].map((name) => cloudBucket(cloud, name, { timeoutMs: 120_000 })),
  };
}
