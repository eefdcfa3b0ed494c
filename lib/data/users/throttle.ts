import { NotFoundError } from '../../base/errors.ts';
import { getOwn } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { assign } from '../../model/operation.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { type DateValue, dateValue } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import type { Write } from '../../store/store.ts';
import { CODE, ParseError } from '../errors.ts';
import { THROTTLE_WINDOW_MS } from '../limits.ts';
import { hasExpired, recordOf, STAMP, THROTTLE } from '../platform-classes.ts';
import { retryingRaces } from '../races.ts';
import { commitEach } from '../removal.ts';
import { digestOf } from './tokens.ts';

type Counts = { readonly started?: number; readonly failed?: number };

/** How often one thing may be tried within a window. */
export interface Allowance {
  readonly key: string;
  /** Who is trying, if each has `most` to themselves. */
  readonly source?: string | undefined;
  readonly most: Counts;
  readonly mostInAll?: Counts;
  /** A window of its own, which starts anew with each failure. */
  readonly lock?: { readonly ms: number; refusal(): Error };
}

interface Tally {
  readonly by: Readonly<Record<string, Counts>>;
  readonly expiresAt: DateValue;
}

type Place = Allowance & { readonly ref: Ref; readonly name: string };

/** Counts one attempt against some allowances. The counts are in the Store, so they hold across isolates. */
export class Throttle {
  readonly #database: Database;
  readonly #now: () => number;
  readonly #places: Promise<Place[]>;

  constructor(database: Database, now: () => number, allowances: readonly Allowance[]) {
    this.#database = database;
    this.#now = now;
    this.#places = Promise.all(
      allowances.map(async (allowance) => ({
        ...allowance,
        ref: await tallyRef(allowance.key),
        name: allowance.source ? `s${(await digestOf(allowance.source)).slice(0, 12)}` : 'any',
      })),
    );
  }

  /** Counts the attempt before it is made, so that many at once cannot slip past. Throws if an allowance is used up. */
  async start(): Promise<void> {
    const places = await this.#places;
    await retryingRaces(async () => {
      const stored = await this.#database.get(places.map(({ ref }) => ref));
      await this.#database.commit(places.map((place, i) => this.#starting(place, stored[i])));
    });
  }

  async fail(): Promise<void> {
    await this.#change(await this.#places, ({ name, lock }) => [
      { kind: 'increment', path: ['by', name, 'failed'], amount: 1 },
      ...(lock ? [assign(['expiresAt'], dateValue(this.#now() + lock.ms))] : []),
    ]);
  }

  /** Forgets this source's attempts under the first allowance. */
  async forgive(): Promise<void> {
    await this.#change((await this.#places).slice(0, 1), ({ name }) => [{ kind: 'unset', path: ['by', name] }]);
  }

  #starting(place: Place, base: StoredObject | undefined): Write {
    const { ref, name, most, mostInAll = {}, lock } = place;
    const now = this.#now();
    if (!base || hasExpired(base.data, now)) {
      const expiresAt = dateValue(now + (lock?.ms ?? THROTTLE_WINDOW_MS));
      const data = { ...STAMP, by: { [name]: { started: 1 } }, expiresAt };
      if (!base) return { kind: 'create', ...ref, data };
      return { kind: 'update', ...ref, operations: [assign([], data)], ifVersion: base.version, base };
    }
    const guard = (object: StoredObject): void => {
      const { by, expiresAt } = recordOf<Tally>(object);
      if (!reaches([getOwn(by, name) ?? {}], most) && !reaches(Object.values(by), mostInAll)) return;
      const wait = `Try again in ${Math.ceil((Date.parse(expiresAt.iso) - now) / 60_000)} minute(s).`;
      throw lock?.refusal() ?? new ParseError(CODE.tooManyRequests, `Too many attempts. ${wait}`, 429);
    };
    const operations: Operation[] = [{ kind: 'increment', path: ['by', name, 'started'], amount: 1 }];
    return { kind: 'update', ...ref, operations, guard, base };
  }

  async #change(places: readonly Place[], edit: (place: Place) => Operation[]): Promise<void> {
    const change = (place: Place): Promise<unknown> =>
      this.#database.commit([{ kind: 'update', ...place.ref, operations: edit(place) }]).catch((error: unknown) => {
        if (!(error instanceof NotFoundError)) throw error;
      });
    await Promise.all(places.map(change));
  }
}

/** Forgets every attempt under these keys. */
export async function liftThrottles(database: Database, keys: readonly string[]): Promise<void> {
  await commitEach(database, { kind: 'purge', outright: true }, await Promise.all([...new Set(keys)].map(tallyRef)));
}

/** The first release counts under other ids, in another shape. */
async function tallyRef(key: string): Promise<Ref> {
  return { className: THROTTLE, id: await digestOf(`tally:${key}`) };
}

function reaches(counts: readonly Counts[], most: Counts): boolean {
  const total = (kind: keyof Counts): number => counts.reduce((sum, each) => sum + (each[kind] ?? 0), 0);
  return (['started', 'failed'] as const).some((kind) => total(kind) >= (most[kind] ?? Number.POSITIVE_INFINITY));
}
