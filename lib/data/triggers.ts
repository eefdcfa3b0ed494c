import { messageOf, SelvedgeError } from '../base/errors.ts';
import type { Log } from '../base/host.ts';
import type { Json, JsonObject } from '../base/json.ts';
import { encodeValue } from '../model/encode.ts';
import type { Database } from '../orm/database.ts';
import type { Filter, Query } from '../query/query.ts';
import type { Db } from './db.ts';
import { CODE, ParseError } from './errors.ts';
import type { ReadAction, Reader } from './read/reader.ts';

/** Under these names, `triggers` has those for uploads and for the connections of Parse's LiveQuery protocol. */
export const FILE = '_File';
export const LIVE = '_Live';

/** What all cloud code is given. Objects are rows as they are on the wire. */
export interface CloudRequest {
  readonly user: JsonObject | undefined;
  readonly master: boolean;
  readonly installationId: string | undefined;
  /** What the client passed as `context`. The triggers of one request share it. */
  readonly context: Record<string, unknown>;
  /** The HTTP request that set this off, if one did. Its body has been read. */
  readonly request: Request | undefined;
  /** Reads as the caller. */
  readonly reader: Reader;
  /** Reads and writes with no access checks and no triggers. Models still apply. */
  readonly database: Database;
  /** Repositories as the caller, under every rule. Their writes set off triggers in turn. */
  readonly db: Db;
}

/** Answers `POST /parse/functions/NAME`. What it returns is the result, and what it throws is the error. */
export type CloudFunction = (request: CloudRequest & { readonly params: JsonObject }) => unknown;

/** What `beforeSave` and `afterSave` are given. */
export interface SaveRequest extends CloudRequest {
  /** `beforeSave` may change it in place. */
  readonly object: Record<string, unknown>;
  /** Absent for a new object. */
  readonly original: JsonObject | undefined;
  /** The body of the save, with its operations. */
  readonly changes: JsonObject;
}

/** What `beforeFind` and `afterFind` are given. */
export interface FindRequest extends CloudRequest {
  readonly query: TriggerQuery;
  /** Asking for objects by id alone is a `get`. */
  readonly action: ReadAction;
}

/** `without` names fields to leave out of the objects. */
export type TriggerQuery = Query & { readonly without?: readonly string[] };

interface LiveRows {
  readonly object?: Record<string, unknown>;
  readonly original?: Record<string, unknown>;
}

type Eventually<T> = T | Promise<T>;

/** A `before` trigger refuses by throwing. A failed `afterSave` or `afterDelete` is logged, and the write stands. */
export interface Triggers {
  beforeSave?(request: SaveRequest): unknown;
  /** The answer to the save shows the fields that are put in `reply`, and leaves out those that are `undefined` there. */
  afterSave?(request: SaveRequest & { readonly reply: Record<string, unknown> }): unknown;
  beforeDelete?(request: CloudRequest & { readonly object: JsonObject }): unknown;
  afterDelete?(request: CloudRequest & { readonly object: JsonObject }): unknown;
  /** For `_User`, once the password or the provider has been checked. `object` is the user. */
  beforeLogIn?(request: CloudRequest & { readonly object: JsonObject }): unknown;
  afterLogIn?(request: CloudRequest & { readonly object: JsonObject }): unknown;
  /** For `_Session`. `object` is the session that has ended. */
  afterLogOut?(request: CloudRequest & { readonly object: JsonObject }): unknown;
  /** May return another query. It also sees gets, includes and subqueries. */
  beforeFind?(request: FindRequest): Eventually<TriggerQuery | undefined> | Eventually<void>;
  /** May change the rows in place, or return others. */
  afterFind?(
    request: FindRequest & { readonly objects: Record<string, unknown>[] },
  ): Eventually<readonly object[] | undefined> | Eventually<void>;
  /** In Parse's LiveQuery protocol. May change `where`, `keys` and `watch` in place. */
  beforeSubscribe?(request: CloudRequest & { readonly query: Record<string, unknown> }): unknown;
  /** Before each event of that protocol is sent. May change the rows in place, return others, or return `false`. */
  beforeEvent?(
    request: CloudRequest & LiveRows & { readonly event: string },
  ): Eventually<LiveRows | false | undefined> | Eventually<void>;
  /** For `_Live`. */
  beforeConnect?(request: CloudRequest): unknown;
  /** For `_Live`: after `ws_connect`, `connect`, `subscribe`, `unsubscribe` and `ws_disconnect`. */
  onActivity?(request: CloudRequest & { readonly event: string }): unknown;
}

/** What a job is given. Its `db` has the master key. */
export interface JobRequest extends CloudRequest {
  readonly params: JsonObject;
  /** The id of this run in `_JobStatus`. */
  readonly jobId: string;
  /** Aborted a few seconds before the platform ends the run. */
  readonly signal: AbortSignal;
  /** Shows progress in `_JobStatus`. It need not be awaited. */
  message(text: string): Promise<void>;
}

/** Text that it returns is the run's last message. If it throws, the run has failed. */
export type JobFunction = (request: JobRequest) => unknown;

/** Functions and triggers in another spelling, which load before the first request. `cloudCode` makes one. */
export interface CloudCode {
  load(app: CloudApp): Promise<void>;
}

export interface CloudParts {
  readonly functions?: Readonly<Record<string, CloudFunction>>;
  readonly triggers?: Readonly<Record<string, Triggers>>;
  readonly jobs?: Readonly<Record<string, JobFunction>>;
}

/** What such code needs of its app. */
export interface CloudApp {
  readonly appId: string;
  readonly masterKey: string;
  readonly publicUrl: string | undefined;
  readonly log: Log;
  /** What is added twice replaces the first, but nothing may replace what the app itself defines. */
  add(parts: CloudParts): void;
  defer(work: Promise<unknown>): void;
  sendMail(message: object): Promise<void>;
  /** Answers a call of the Parse protocol, in process. */
  fetch(request: Request): Promise<Response>;
  /** A `where` as a Filter, with its subqueries answered by `reader`. */
  filterOf(where: Json, reader: Reader): Promise<Filter | undefined>;
  addressOf(request: Request): string | undefined;
}

/** The app's code, as one caller's requests set it off. */
export interface AppCode {
  triggersOf(className: string): Triggers;
  /** Throws if triggers have gone on setting each other off for too long. */
  request(): CloudRequest;
}

/** Runs the app's code. As in Parse, whatever it throws without a code of its own reaches the client as 141. */
export async function runCloudCode<T>(log: Log, name: string, run: () => T): Promise<Awaited<T>> {
  try {
    return await run();
  } catch (error) {
    if (error instanceof SelvedgeError) throw error;
    log('warn', 'cloud.failed', { name, error: messageOf(error) });
    throw new ParseError(CODE.scriptFailed, messageOf(error));
  }
}

/** What cloud code gave back, as JSON. */
export function encodeResult(value: unknown): Json {
  return encodeValue(hasToJson(value) ? value.toJSON() : value);
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  return typeof value === 'object' && value !== null && !(value instanceof Date) && 'toJSON' in value;
}
