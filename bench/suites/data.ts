import { deepStrictEqual, equal, ok, partialDeepStrictEqual } from 'node:assert/strict';
import { CLASS_SIZES, item, PAGE_SIZE } from '../items.ts';
import { type Answer, call } from '../rig/call.ts';
import { cpuMs, peakMiB, type Server } from '../rig/processes.ts';
import type { Rig } from '../rig/rig.ts';
import { median, percentile, Rounds, type Sample } from '../rig/rounds.ts';
import type { Usage } from '../servers/cloud.ts';
import {
  type Api,
  apiOf,
  createClass,
  type ParseRow,
  prepareParseServer,
  seedParseServer,
  seedSelvedge,
} from './backends.ts';
import type { Effort, Outcome, Suite } from './suite.ts';

/** Calls before any is timed, so that the code is compiled on both sides. */
const WARM_UP = { query: 1000, get: 500, create: 1000, update: 1000 };
const METERED_CALLS = 20;
const BARE_LAMBDA = 'bench/servers/bare-lambda.ts';

/** One request, with its answer checked. */
type Operation = () => Promise<Answer>;

function queryOf(api: Api, className: keyof typeof CLASS_SIZES): Operation {
  let calls = 0;
  return async () => {
    // A stride that shares no factor with the number of shelves visits them all, far apart.
    const shelf = (calls++ * 37) % (CLASS_SIZES[className] / PAGE_SIZE);
    const answer = await api('GET', `/classes/${className}?where=${encodeURIComponent(JSON.stringify({ shelf }))}`);
    const rows: ParseRow[] = JSON.parse(answer.text).results;
    const wanted = Array.from({ length: PAGE_SIZE }, (_, index) => item(shelf * PAGE_SIZE + index).summary);
    deepStrictEqual(rows.map(({ summary }) => summary).sort(), wanted.sort());
    return answer;
  };
}

async function operationsOf(api: Api, master: Api, id: string): Promise<Record<keyof typeof WARM_UP, Operation>> {
  const counted = await createClass(master, 'Written');
  let created = 0;
  let price = 0;
  const checked = async (pending: Promise<Answer>, check: (row: ParseRow) => void): Promise<Answer> => {
    const answer = await pending;
    check(JSON.parse(answer.text));
    return answer;
  };
  const increment = { price: { __op: 'Increment', amount: 1 } };
  return {
    query: queryOf(api, 'Item'),
    get: () => checked(api('GET', `/classes/Item/${id}`), (row) => partialDeepStrictEqual(row, item(0))),
    create: () => checked(api('POST', '/classes/Written', item(++created)), (row) => ok(row.objectId)),
    update: () => checked(api('PUT', `/classes/Written/${counted}`, increment), (row) => equal(row.price, ++price)),
  };
}

async function repeat(operation: Operation, times: number): Promise<void> {
  for (let done = 0; done < times; done++) await operation();
}

/** One call after another, for a time. */
function turnOf(server: Server, operation: Operation, seconds: number): () => Promise<Sample> {
  return async () => {
    const times: number[] = [];
    const cpuBefore = cpuMs(server);
    for (const end = performance.now() + seconds * 1000; performance.now() < end; ) {
      times.push((await operation()).totalMs);
    }
    return {
      'median ms': median(times),
      'p99 ms': percentile(times, 0.99),
      'CPU ms': (cpuMs(server) - cpuBefore) / times.length,
      'peak MiB': peakMiB(server),
    };
  };
}

/** What one call asks of the cloud, on average. */
async function usageOf(rig: Rig, operation: Operation): Promise<Sample> {
  await call(`${rig.cloud}/start`);
  await repeat(operation, METERED_CALLS);
  const usage: Usage = JSON.parse((await call(`${rig.cloud}/stop`)).text);
  return Object.fromEntries(Object.entries(usage).map(([name, total]) => [name, total / METERED_CALLS]));
}

export const data: Suite = {
  needs: ['postgresql-postgis'],
  async run(rig, { rounds, seconds }) {
    async function open(server: Server, seed: (master: Api) => Promise<void>): ReturnType<typeof operationsOf> {
      const master = apiOf(rig, server, { master: true });
      const id = await createClass(master, 'Item');
      await seed(master);
      return operationsOf(apiOf(rig, server), master, id);
    }
    const postgres = await prepareParseServer(rig);
    const peer = await postgres.start();
    const lambda = await (await rig.prepareLambda())();
    // Before there is data to look after, and once its first run has set things up.
    const job = (): Promise<Answer> => call(`${lambda.url}/job`);
    await job();
    const usage: Record<string, Sample> = { 'idle job': await usageOf(rig, job) };
    const ours = await open(lambda, () => seedSelvedge(rig, 'Item', CLASS_SIZES.Item));
    const theirs = await open(peer, (master) => seedParseServer(master, 'Item', CLASS_SIZES.Item));
    await postgres.sql('CREATE INDEX ON "Item" (shelf); ANALYZE');
    const bare = await (await rig.prepareLambda(BARE_LAMBDA))();
    const bareQuery = queryOf(apiOf(rig, bare), 'Item');
    await repeat(bareQuery, WARM_UP.query);

    const times: Record<string, Sample> = {};
    const ratios: Ratios = {};
    for (const name of ['query', 'get', 'create', 'update'] as const) {
      for (const operation of [ours[name], theirs[name]]) await repeat(operation, WARM_UP[name]);
      // A get has no target, and makes do with shorter turns.
      const length = name === 'get' ? seconds / 4 : seconds;
      const race = await Rounds.run(rounds, {
        Selvedge: turnOf(lambda, ours[name], length),
        'Parse Server': turnOf(peer, theirs[name], length),
        ...(name === 'query' && { 'bare Lambda': turnOf(bare, bareQuery, length) }),
      });
      for (const [server, sample] of Object.entries(race.medians())) times[`${name}, ${server}`] = sample;
      if (name !== 'get') ratios[`${name}CpuVsParse`] = race.ratio('CPU ms', 'Selvedge', 'Parse Server');
      usage[name] = await usageOf(rig, ours[name]);
    }
    return {
      tables: {
        'Data, one call at a time (times include an emulator, not DynamoDB)': times,
        'Asked of the cloud': usage,
      },
      ratios,
    };
  },
};

export const largeClass: Suite = {
  needs: [],
  async run(rig, { rounds, seconds }) {
    const lambda = await (await rig.prepareLambda())();
    for (const [className, size] of Object.entries(CLASS_SIZES)) {
      await createClass(apiOf(rig, lambda, { master: true }), className);
      await seedSelvedge(rig, className, size);
    }
    const small = queryOf(apiOf(rig, lambda), 'Item');
    const large = queryOf(apiOf(rig, lambda), 'ManyItem');
    const { ratio, tables } = await raceSizes(rig, lambda, { small, large }, { rounds, seconds }, 'Indexed query');
    return { tables, ratios: { queryAt10x: ratio } };
  },
};

export const search: Suite = {
  needs: [],
  async run(rig, { rounds, seconds }) {
    const lambda = await (await rig.prepareLambda())();
    const [master, api] = [apiOf(rig, lambda, { master: true }), apiOf(rig, lambda)];
    /** Each topic is a word in one page of titles, which lie all over the class. */
    async function searchOf(className: string, size: number): Promise<Operation> {
      const topics = size / PAGE_SIZE;
      const dataOf = (number: number) => ({ title: `Note ${number} on Thème${number % topics}` });
      await master('POST', `/schemas/${className}`, {
        fields: { title: { type: 'String' } },
        indexes: { words: { title: 'text' } },
      });
      await master('POST', `/classes/${className}`, dataOf(0));
      await seedSelvedge(rig, className, size, dataOf);
      let calls = 0;
      return async () => {
        const topic = (calls++ * 37) % topics;
        const where = JSON.stringify({ title: { $text: { $search: { $term: `theme${topic}` } } } });
        const answer = await api('GET', `/classes/${className}?order=$score&where=${encodeURIComponent(where)}`);
        const rows: ParseRow[] = JSON.parse(answer.text).results;
        const wanted = Array.from({ length: PAGE_SIZE }, (_, index) => dataOf(topic + index * topics).title);
        deepStrictEqual(rows.map(({ title }) => title).sort(), wanted.sort());
        return answer;
      };
    }
    const small = await searchOf('Memo', CLASS_SIZES.Item);
    const large = await searchOf('ManyMemo', CLASS_SIZES.ManyItem);
    const { ratio, tables } = await raceSizes(rig, lambda, { small, large }, { rounds, seconds }, 'Word search');
    return { tables, ratios: { searchAt10x: ratio } };
  },
};

/** One call on a class of 2,000 objects, against the same on 20,000. */
async function raceSizes(
  rig: Rig,
  lambda: Server,
  { small, large }: Record<'small' | 'large', Operation>,
  { rounds, seconds }: Effort,
  title: string,
): Promise<Pick<Outcome, 'tables'> & { ratio: number }> {
  for (const query of [small, large]) await repeat(query, WARM_UP.query / 10);
  const race = await Rounds.run(rounds, {
    '2,000 objects': turnOf(lambda, small, seconds / 2),
    '20,000 objects': turnOf(lambda, large, seconds / 2),
  });
  const usage = { '2,000 objects': await usageOf(rig, small), '20,000 objects': await usageOf(rig, large) };
  return {
    tables: { [`${title} (times include an emulator, not DynamoDB)`]: race.medians(), 'Asked by each': usage },
    ratio: race.ratio('median ms', '20,000 objects', '2,000 objects'),
  };
}

export const coldStart: Suite = {
  needs: ['postgresql-postgis'],
  async run(rig, { rounds }) {
    /** The first answer is a read of a stored object, so that nothing it needs can have been put off. */
    function contestant(start: () => Promise<Server>, id: string): () => Promise<Sample> {
      return async () => {
        const startedAt = performance.now();
        const server = await start();
        const loadedMs = performance.now() - startedAt;
        const { text } = await apiOf(rig, server)('GET', `/classes/Item/${id}`);
        const sample = { 'loaded ms': loadedMs, 'answered ms': performance.now() - startedAt, MiB: peakMiB(server) };
        partialDeepStrictEqual(JSON.parse(text), item(0));
        await server.close();
        return sample;
      };
    }
    async function storeOne(start: () => Promise<Server>): Promise<string> {
      const server = await start();
      return createClass(apiOf(rig, server, { master: true }), 'Item').finally(server.close);
    }
    const [ours, theirs] = [await rig.prepareLambda(), (await prepareParseServer(rig)).start];
    const id = await storeOne(ours);
    const race = await Rounds.run(rounds, {
      Selvedge: contestant(ours, id),
      'Parse Server': contestant(theirs, await storeOne(theirs)),
      'bare Lambda': contestant(await rig.prepareLambda(BARE_LAMBDA), id),
    });
    return {
      tables: { 'From process start to a stored object': race.medians() },
      ratios: {
        coldStartVsBare: race.ratio('answered ms', 'Selvedge', 'bare Lambda'),
        coldStartVsParse: race.ratio('answered ms', 'Selvedge', 'Parse Server'),
      },
    };
  },
};
