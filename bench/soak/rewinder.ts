import { isDeepStrictEqual } from 'node:util';
import { sleep } from '../../lib/base/backoff.ts';
import { call, MASTER } from './calls.ts';
import type { Faults } from './faults.ts';
import type { History } from './history.ts';
import { pick } from './random.ts';
import type { World } from './world.ts';

const DRAFTS = 6;
const MAX_SENDINGS = 200;
/** Two objects to a slice, so that a rewind passes through several instances. */
const SLICE_REQUESTS = 28;

/** Spoils a class and rewinds it, over and over, while the faults go on and an editor writes to it. */
export class Rewinder {
  readonly #world: World;
  readonly #faults: Faults;
  readonly #history: History;
  #requests = 0;

  constructor(world: World, faults: Faults, history: History) {
    this.#world = world;
    this.#faults = faults;
    this.#history = history;
  }

  async setUp(): Promise<void> {
    for (let place = 0; place < DRAFTS; place++)
      await this.#write('POST', '', { objectId: `d${place}`, text: 'good', place });
  }

  async run(signal: AbortSignal): Promise<void> {
    const { rewinds, wrongRewinds } = this.#history;
    while (!signal.aborted) {
      const expected = await this.#read();
      const to = new Date().toISOString();
      await this.#spoil();
      const { until } = await this.#rewind({ to, dryRun: true });

      const edit = { text: `edit ${rewinds.runs}` };
      await this.#write('PUT', '/d5', edit);
      Object.assign(expected.d5, edit);
      const { changes, named } = await this.#rewind({ to, until });
      if (this.#faults.isSabotaged) await this.#write('PUT', '/d0', { text: `spoilt ${rewinds.runs}` });

      const found = await this.#read();
      if (!isDeepStrictEqual(found, expected)) wrongRewinds.push(`it left ${JSON.stringify(found)}`);
      if (named.join() !== 'kept d5') wrongRewinds.push(`it named ${named.join(', ') || 'nothing'}`);
      rewinds.runs += 1;
      rewinds.changes += changes;
    }
  }

  /** Two objects swap their unique places, a new one takes the place of a deleted one, and one loses its readers. */
  async #spoil(): Promise<void> {
    await this.#write('PUT', '/d0', { place: -1 });
    await this.#write('PUT', '/d1', { place: 0 });
    await this.#write('PUT', '/d0', { place: 1 });
    await this.#write('DELETE', '/d2');
    await this.#write('POST', '', { text: 'new', place: 2 });
    await this.#write('PUT', '/d3', { text: 'bad', ACL: {} });
    await this.#write('PUT', '/d5', { text: 'bad' });
  }

  async #rewind(options: object): Promise<{ until: string; changes: number; named: string[] }> {
    const named = new Set<string>();
    let [slice, changes] = [undefined, 0];
    do {
      const body = { ...options, classes: ['Draft'], requests: SLICE_REQUESTS, cursor: slice?.cursor };
      slice = await this.#send('POST /_admin/rewind', body);
      changes += slice.changes.length;
      for (const { kind, id } of slice.problems) named.add(`${kind} ${id}`);
    } while (slice.cursor);
    return { until: slice.until, changes, named: [...named] };
  }

  async #read(): Promise<Record<string, object>> {
    const { results } = await this.#send('GET /parse/classes/Draft');
    return Object.fromEntries(results.map(({ updatedAt, _version, ...row }) => [row.objectId, row]));
  }

  #write(method: string, path: string, body?: object): Promise<unknown> {
    return this.#send(`${method} /parse/classes/Draft${path}`, body, {
      'x-parse-request-id': `draft-${this.#requests++}`,
    });
  }

  async #send(request, body?: object, headers?: object) {
    for (let sending = 1; ; sending++) {
      const instance = pick(
        this.#faults.random,
        this.#world.instances.filter(({ url }) => url),
      );
      const { status, text } = await call(instance, request, body, { ...MASTER, ...headers });
      if (status === 200 || status === 201) return JSON.parse(text);
      if (sending === MAX_SENDINGS || ![0, 503, 504].includes(status)) throw new Error(`${request}: ${status} ${text}`);
      if (request.includes('rewind')) this.#history.rewinds.repeats += 1;
      await sleep(300);
    }
  }
}
