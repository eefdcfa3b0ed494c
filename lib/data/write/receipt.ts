import { sleep } from '../../base/backoff.ts';
import { sha256Hex } from '../../base/bytes.ts';
import { DuplicateError } from '../../base/errors.ts';
import type { Host } from '../../base/host.ts';
import { followUp } from '../../base/host.ts';
import type { Json } from '../../base/json.ts';
import { canonicalJson } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import { assign } from '../../model/operation.ts';
import type { Ref } from '../../model/stored-object.ts';
import type { DateValue } from '../../model/tagged.ts';
import { dateValue } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import type { Write } from '../../store/store.ts';
import type { Caller } from '../access/caller.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_KEPT_ANSWER_LENGTH, REQUEST_ID_LIFETIME_MS } from '../limits.ts';
import { hasExpired, REQUEST, recordOf, STAMP } from '../platform-classes.ts';
import { commitEach } from '../removal.ts';

const POLL_MS = 200;

interface RequestRecord {
  readonly expiresAt: DateValue;
  /** Of the whole call. Absent if its answer is never given twice. */
  readonly fingerprint?: string;
  /** The objects written, from which an answer can be made if none was kept. */
  readonly ids: readonly string[];
  readonly answer?: string;
}

/** The record that a request id has been used. Created in the commit of the write itself, it makes a repeat fail. */
export class Receipt {
  readonly #ref: Ref;
  readonly #database: Database;
  readonly #host: Host;
  readonly #fingerprint: string | undefined;
  readonly #lifetimeMs: number;

  private constructor(database: Database, host: Host, id: string, fingerprint: string | undefined, lifetimeMs: number) {
    this.#lifetimeMs = lifetimeMs;
    this.#ref = { className: REQUEST, id };
    this.#database = database;
    this.#host = host;
    this.#fingerprint = fingerprint;
  }

  /** A repeat is answered only if it is the same `call`. Without one, nothing is kept, and a repeat is refused. */
  static async of(
    database: Database,
    host: Host,
    caller: Caller,
    requestId: string,
    call?: Json,
    lifetimeMs = REQUEST_ID_LIFETIME_MS,
  ): Promise<Receipt> {
    const id = await sha256Hex(JSON.stringify([caller.master, caller.user?.id, requestId]));
    return new Receipt(
      database,
      host,
      id.slice(0, 32),
      call ? await sha256Hex(canonicalJson(call)) : undefined,
      lifetimeMs,
    );
  }

  write(ids: readonly string[]): Write {
    const expiresAt = dateValue(this.#host.now() + this.#lifetimeMs);
    const replay = this.#fingerprint && { fingerprint: this.#fingerprint, ids };
    return { kind: 'create', ...this.#ref, data: { ...STAMP, expiresAt, ...replay } };
  }

  /** Keeps the answer for a repeat, without making this caller wait for that. */
  keep(answer: object): void {
    const { defer, log } = this.#host;
    const value = this.#fingerprint && JSON.stringify(answer);
    if (!value || value.length > MAX_KEPT_ANSWER_LENGTH) return;
    defer(
      followUp(log, () =>
        this.#database.commit([{ kind: 'update', ...this.#ref, operations: [assign(['answer'], value)] }]),
      ),
    );
  }

  /** Nothing if the id is unused. Otherwise the first answer, or Parse's refusal if that cannot be given again. */
  async replay<Answer>(rebuild?: (ids: readonly string[]) => Promise<Answer>): Promise<Answer | undefined> {
    const [stored] = await this.#database.get([this.#ref]);
    if (!stored) return undefined;
    const { fingerprint, ids, answer } = recordOf<RequestRecord>(stored);
    if (fingerprint && fingerprint === this.#fingerprint) {
      if (answer) return parseJson(answer) as Answer;
      if (rebuild) return rebuild(ids);
    }
    throw new ParseError(CODE.duplicateRequest, 'Duplicate request');
  }

  /**
   * For work that has no one commit to join. The id is claimed before it runs, and freed if it fails. A repeat that comes
   * meanwhile waits for up to `waitMs`.
   */
  async once<Answer extends object>(work: () => Promise<Answer>, waitMs = 0): Promise<Answer> {
    for (let waitedMs = 0; !(await this.#claim()); waitedMs += POLL_MS) {
      const [stored] = await this.#database.get([this.#ref]);
      const record = stored && recordOf<RequestRecord>(stored);
      if (record && hasExpired(record, this.#host.now())) {
        await this.#erase();
      } else if (record && (record.answer || waitedMs >= waitMs)) {
        const first = await this.replay<Answer>();
        if (first) return first;
      } else {
        await sleep(POLL_MS);
      }
    }
    try {
      const answer = await work();
      this.keep(answer);
      return answer;
    } catch (error) {
      await followUp(this.#host.log, () => this.#erase());
      throw error;
    }
  }

  #erase(): Promise<void> {
    return commitEach(this.#database, { kind: 'purge', outright: true }, [this.#ref]);
  }

  async #claim(): Promise<boolean> {
    try {
      await this.#database.commit([this.write([])]);
      return true;
    } catch (error) {
      if (error instanceof DuplicateError) return false;
      throw error;
    }
  }
}
