import { messageOf } from '../../base/errors.ts';
import type { Host } from '../../base/host.ts';
import { randomId } from '../../base/id.ts';
import { getOwn, type Json, type JsonObject } from '../../base/json.ts';
import { inParallel } from '../../base/parallel.ts';
import { parseJson } from '../../base/parse-json.ts';
import { toParseRow } from '../../model/parse-row.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import type { Filter } from '../../query/query.ts';
import type { SliceReport } from '../../store/store.ts';
import { withoutSecrets } from '../access/mask.ts';
import { isRefusal } from '../errors.ts';
import { SILENCE_MS } from '../jobs/limits.ts';
import { amend, dueRecords, ended, hasEnded } from '../jobs/status.ts';
import { INSTALLATION, PUSH_STATUS, recordOf, STAMP } from '../platform-classes.ts';
import type { PushAdapter } from '../policy.ts';
import { MAX_SLICE_TRIES, PUSH_MS, PUSH_REQUESTS, PUSH_SLICE, REQUESTS_PER_BADGE } from './limits.ts';
import { audienceOf, badgeChangeOf, readPush, variantsOf } from './message.ts';

export { audienceOf };

type PerType = Readonly<Record<string, number>>;

interface Tally {
  readonly numSent: number;
  readonly numFailed: number;
  readonly sentPerType?: PerType;
  readonly failedPerType?: PerType;
  readonly errorMessage?: { readonly message: string };
}

interface Push extends Tally {
  /** The body and the filter, as JSON. */
  readonly _work: string;
  /** The cursor after the last slice that was sent, and how often the next has been begun. */
  readonly _after?: string;
  readonly _tries?: number;
}

type Work = { readonly body: JsonObject; readonly filter?: Filter };
type Result = { readonly transmitted?: boolean; readonly device?: { readonly deviceType?: Json } };

/** Sends pushes a slice at a time, for as long as one invocation may. Their records say where to go on. */
export class PushSender {
  readonly #database: Database;
  readonly #host: Host;
  readonly #adapter: PushAdapter;
  readonly #timeUp = AbortSignal.timeout(PUSH_MS);
  #requestsLeft = PUSH_REQUESTS;

  constructor({ database, host }: { database: Database; host: Host }, adapter: PushAdapter) {
    this.#database = database;
    this.#host = host;
    this.#adapter = adapter;
  }

  /** Records a push, begins it after the answer unless it is for later, and gives its id. */
  async accept(given: JsonObject, filter: Filter | undefined): Promise<string> {
    const { now, defer } = this.#host;
    const { time, body } = readPush(given, now());
    const isForLater = time > now();
    const id = randomId();
    const data = {
      ...{ ...STAMP, source: 'rest', status: isForLater ? 'scheduled' : 'pending', numSent: 0, numFailed: 0 },
      ...{ query: JSON.stringify(audienceOf(given)), payload: JSON.stringify(body.data) },
      ...{ pushTime: new Date(time).toISOString(), ...(body.expiration_time && { expiry: body.expiration_time }) },
      ...{ _work: JSON.stringify({ body, filter } satisfies Work), _due: time },
    };
    const [record] = await this.#database.commit([{ kind: 'create', className: PUSH_STATUS, id, data, acl: {} }]);
    if (record && !isForLater) defer(this.#carryOn(record));
    return id;
  }

  /** For the scheduled job: goes on with every push that is due and that nobody is sending. */
  async sendDue(): Promise<SliceReport> {
    const records = await dueRecords(this.#database, PUSH_STATUS, this.#host.now());
    for (const record of records) await this.#carryOn(record);
    return { done: this.#canGoOn(), counts: { due: records.length } };
  }

  /** It never rejects: whatever goes wrong, the push comes due again. */
  async #carryOn(from: StoredObject): Promise<void> {
    const database = this.#database;
    const { now, log } = this.#host;
    let record: StoredObject | undefined = from;
    try {
      while (record && !hasEnded(record) && this.#canGoOn()) {
        const push: Push = recordOf(record);
        const { _tries = 0 } = push;
        if (_tries >= MAX_SLICE_TRIES) {
          const errorMessage = push.errorMessage ?? { message: `Sending stopped ${_tries} times at the same place.` };
          return void (await amend(database, record, { errorMessage, ...this.#ending('failed') }));
        }
        // Only the instance whose write wins sends the slice. If it dies, the push is due again after the silence.
        record = await amend(database, record, { status: 'running', _tries: _tries + 1, _due: now() + SILENCE_MS });
        record &&= await amend(database, record, await this.#sendSlice(record.id, push));
      }
    } catch (error) {
      log('error', 'push.interrupted', { pushId: from.id, error });
      if (record) await amend(database, record, { errorMessage: { message: messageOf(error) } }).catch(() => {});
    }
  }

  /** Gives the fields of the record after the slice. */
  async #sendSlice(id: string, push: Push): Promise<JsonObject> {
    const { body, filter } = parseJson(push._work) as unknown as Work;
    const order = [{ path: ['createdAt'] }];
    const query = { className: INSTALLATION, filter, order, after: push._after, limit: PUSH_SLICE };
    const { objects, cursor } = await this.#database.find(query);
    this.#requestsLeft -= objects.length;
    const reachable = objects.filter(({ data }) => data.deviceToken);
    const rows = (await this.#withBadges(body, reachable)).map((object) => toParseRow(withoutSecrets(object)));

    let tally: Tally = push;
    await inParallel(variantsOf(body, rows), async ([variant, group]) => {
      try {
        const results = [await this.#adapter.send(variant, group, id)].flat(9) as Result[];
        tally = results.filter((result) => result?.device).reduce(counted, tally);
      } catch (error) {
        // Some of them may have been reached, so none is tried again.
        this.#host.log('error', 'push.failed', { pushId: id, error });
        const failed = group.map((device) => ({ device })).reduce(counted, tally);
        tally = { ...failed, errorMessage: { message: messageOf(error) } };
      }
    });
    const { numSent, numFailed, sentPerType = null, failedPerType = null, errorMessage = null } = tally;
    const next = cursor
      ? { _after: cursor, _tries: 0, _due: this.#host.now() }
      : this.#ending(errorMessage && numSent === 0 && numFailed > 0 ? 'failed' : 'succeeded');
    return { numSent, numFailed, sentPerType, failedPerType, errorMessage, ...next };
  }

  async #withBadges(body: JsonObject, installations: StoredObject[]): Promise<StoredObject[]> {
    const change = badgeChangeOf(body);
    if (!change) return installations;
    this.#requestsLeft -= installations.length * REQUESTS_PER_BADGE;
    return inParallel(installations, async (installation) => {
      const { className, id } = installation;
      try {
        return (
          (await this.#database.commit([{ kind: 'update', className, id, operations: [change] }]))[0] ?? installation
        );
      } catch (error) {
        // One that its Model no longer accepts must not hold up the others.
        if (isRefusal(error)) return installation;
        throw error;
      }
    });
  }

  #ending(status: 'succeeded' | 'failed'): JsonObject {
    return { ...ended(status, this.#host.now()), _work: null, _after: null, _tries: null };
  }

  #canGoOn(): boolean {
    return this.#requestsLeft > 0 && !this.#timeUp.aborted;
  }
}

function counted(tally: Tally, { transmitted, device }: Result): Tally {
  const [total, perType] = transmitted
    ? (['numSent', 'sentPerType'] as const)
    : (['numFailed', 'failedPerType'] as const);
  // Clients choose their deviceType, and must not be able to grow the record without end.
  const type = /^(ios|osx|tvos|watchos|android|fcm|gcm|web|expo)$/.exec(String(device?.deviceType))?.[0] ?? 'other';
  const counts = tally[perType] ?? {};
  return { ...tally, [total]: tally[total] + 1, [perType]: { ...counts, [type]: (getOwn(counts, type) ?? 0) + 1 } };
}
