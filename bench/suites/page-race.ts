import { setTimeout as sleep } from 'node:timers/promises';
import { checkPage, FRAGMENTS, fragment, layout } from '../page.ts';
import { call } from '../rig/call.ts';
import { cpuMs, peakMiB, type Server } from '../rig/processes.ts';
import type { Rig } from '../rig/rig.ts';
import { Rounds, type Sample } from '../rig/rounds.ts';
import { wrk } from '../rig/wrk.ts';
import type { Effort } from './suite.ts';

export const PAGES_A_SECOND = 'pages/s';

const CONNECTIONS = 16;
const WARM_UP_SECONDS = 4;
/** For the pages that were under way when wrk stopped. */
const SETTLE_MS = 50;

export interface Entrant {
  readonly server: Server;
  readonly path: string;
  /** Whether every page must fetch its fragments. If not, none may. */
  readonly fetches: boolean;
  readonly scale?: number;
}

/** Warms every server up, and then loads each in turn. A wrong page, an error or a fetch too few ends the run. */
export async function racePages<Name extends string>(
  rig: Rig,
  { rounds, seconds }: Effort,
  entrants: Record<Name, Entrant>,
  connections = CONNECTIONS,
): Promise<Rounds<Name>> {
  async function turn(name: string, { server, path, fetches, scale = 1 }: Entrant): Promise<Sample> {
    const url = server.url + path;
    const cpuBefore = cpuMs(server);
    const fetchedBefore = await rig.fragmentsServed();
    // wrk does not read what it is sent, so one page is taken from the middle of its load.
    const sampled = sleep(seconds * 500).then(() => call(url));
    const [load, { text }] = await Promise.all([wrk(url, connections, seconds), sampled]);
    const cpu = cpuMs(server) - cpuBefore;
    await sleep(SETTLE_MS);
    const fetched = (await rig.fragmentsServed()) - fetchedBefore;

    checkPage(text, name, scale);
    if (load.errors > 0 || load.requests === 0) throw new Error(`${name} had ${load.errors} errors under load.`);
    if (load.bytes < load.requests * layout(fragment, scale).length) throw new Error(`${name} sent short pages.`);
    if (fetches ? fetched < load.requests * FRAGMENTS * scale : fetched > load.requests / 100) {
      throw new Error(`${name} fetched ${fetched} fragments for ${load.requests} pages.`);
    }
    return {
      [PAGES_A_SECOND]: load.requests / load.seconds,
      'median ms': load.medianMs,
      'p99 ms': load.p99Ms,
      'CPU ms': cpu / load.requests,
      'peak MiB': peakMiB(server),
    };
  }

  const named = Object.entries<Entrant>(entrants);
  for (const [name, { server, path, scale }] of named) {
    checkPage((await call(server.url + path)).text, name, scale);
    await wrk(server.url + path, connections, WARM_UP_SECONDS);
  }
  await sleep(SETTLE_MS);
  const turns = Object.fromEntries(named.map(([name, entrant]) => [name, () => turn(name, entrant)]));
  return Rounds.run(rounds, turns as Record<Name, () => Promise<Sample>>);
}
