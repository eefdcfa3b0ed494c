import { setTimeout as sleep } from 'node:timers/promises';
import { checkPage, SLOW_FRAGMENT_MS } from '../page.ts';
import { call } from '../rig/call.ts';
import type { Server } from '../rig/processes.ts';
import { Rounds, type Sample } from '../rig/rounds.ts';
import { startVarnish } from '../rig/varnish.ts';
import { PAGES_A_SECOND, racePages } from './page-race.ts';
import type { Suite } from './suite.ts';

const BARE_WORKER = 'bench/servers/bare-worker.ts';
const DEFERRED_WORK_MS = 300;

export const cached: Suite = {
  needs: ['wrk', 'varnish'],
  async run(rig, effort) {
    const page = { path: '/cached', fetches: false };
    const rounds = await racePages(rig, effort, {
      'Varnish ESI': { ...page, server: rig.add(await startVarnish(rig.origin, rig.scratch)), path: '/esi' },
      'Selvedge, workerd': { ...page, server: await rig.startOnWorkerd() },
      'bare workerd': { ...page, server: await rig.startOnWorkerd(BARE_WORKER) },
      'Tailor (has no cache)': { ...page, server: await rig.start('peers/tailor.js'), fetches: true },
      'Selvedge, Node': { ...page, server: await rig.startOnNode() },
      'bare Node': { ...page, server: await rig.start('servers/bare-node.ts') },
    });
    return {
      tables: { 'Cached page': rounds.medians() },
      ratios: {
        cachedVsBareWorkerd: rounds.ratio(PAGES_A_SECOND, 'Selvedge, workerd', 'bare workerd'),
        cachedVsVarnish: rounds.ratio(PAGES_A_SECOND, 'Selvedge, workerd', 'Varnish ESI'),
        cachedVsTailor: rounds.ratio(PAGES_A_SECOND, 'Selvedge, workerd', 'Tailor (has no cache)'),
      },
    };
  },
};

export const uncached: Suite = {
  needs: ['wrk'],
  async run(rig, effort) {
    const page = { path: '/uncached', fetches: true };
    const rounds = await racePages(rig, effort, {
      nodesi: { ...page, server: await rig.start('peers/nodesi.js') },
      Podium: { ...page, server: await rig.start('peers/podium.js') },
      Tailor: { ...page, server: await rig.start('peers/tailor.js') },
      'Selvedge, Node': { ...page, server: await rig.startOnNode() },
      'Selvedge, workerd': { ...page, server: await rig.startOnWorkerd() },
      'workerd, fetch and join': { ...page, server: await rig.startOnWorkerd(BARE_WORKER) },
      'the same, with a timeout and headers': {
        ...page,
        server: await rig.startOnWorkerd(BARE_WORKER),
        path: '/guarded',
      },
    });
    const peers = ['Tailor', 'Podium', 'nodesi'] as const;
    return {
      tables: { 'Uncached page': rounds.medians() },
      ratios: {
        uncachedVsBestPeer: Math.min(...peers.map((peer) => rounds.ratio(PAGES_A_SECOND, 'Selvedge, Node', peer))),
        uncachedVsBareFetch: rounds.ratio(PAGES_A_SECOND, 'Selvedge, workerd', 'workerd, fetch and join'),
      },
    };
  },
};

export const largePage: Suite = {
  needs: ['wrk'],
  async run(rig, effort) {
    const page = { server: await rig.startOnNode(), fetches: true };
    const entrants = {
      '8 fragments': { ...page, path: '/uncached' },
      '80 fragments': { ...page, path: '/large', scale: 10 },
    };
    const rounds = await racePages(rig, effort, entrants, 1);
    return {
      tables: { 'Uncached page on Node, one at a time': rounds.medians() },
      ratios: { composeAt10x: rounds.ratio(PAGES_A_SECOND, '8 fragments', '80 fragments') },
    };
  },
};

export const firstByte: Suite = {
  needs: [],
  async run(rig, effort) {
    const visit = (server: Server) => async (): Promise<Sample> => {
      const { text, firstByteMs, totalMs } = await call(`${server.url}/slow`);
      checkPage(text, 'Selvedge');
      return { 'first byte ms': firstByteMs, 'last byte ms': totalMs };
    };
    const contestants = { workerd: visit(await rig.startOnWorkerd()), Node: visit(await rig.startOnNode()) };
    await Rounds.run(2, contestants);
    const medians = (await Rounds.run(effort.rounds * 2 + 1, contestants)).medians();
    const slower = Math.max(...Object.values(medians).map((sample) => Number(sample['first byte ms'])));
    return {
      tables: { [`Page whose first fragment takes ${SLOW_FRAGMENT_MS} ms`]: medians },
      ratios: { firstByteVsSlowest: slower / SLOW_FRAGMENT_MS },
    };
  },
};

export const coldIsolate: Suite = {
  needs: [],
  async run(rig, effort) {
    const { kv, start } = await rig.prepareWorker();
    async function firstPage(): Promise<Sample> {
      const server = await start();
      const before = { ...kv.counts, fetched: await rig.fragmentsServed() };
      const { text, totalMs } = await call(`${server.url}/cached`);
      checkPage(text, 'Selvedge');
      await sleep(DEFERRED_WORK_MS);
      await server.close();
      return {
        ms: totalMs,
        'KV reads': kv.counts.reads - before.reads,
        'keys read': kv.counts.keysRead - before.keysRead,
        'KV writes': kv.counts.writes - before.writes,
        fetches: (await rig.fragmentsServed()) - before.fetched,
      };
    }
    const empty = await firstPage();
    const filled = (await Rounds.run(effort.rounds, { 'fragments in KV': firstPage })).medians();
    return { tables: { 'First page of a new isolate': { 'KV empty': empty, ...filled } }, ratios: {} };
  },
};
