import type { JsonObject } from '../../../base/json.ts';
import type { Acl, Ref, StoredObject } from '../../../model/stored-object.ts';
import { checkFormat } from './keys.ts';
import { type TableRow, textOf } from './rows.ts';
import type { Segment } from './segments.ts';
import { byteLength } from './text.ts';

/** An object's row in the Items table. It is one attribute of JSON, since the SDK's time goes by the attribute. */
export interface Head extends Ref {
  readonly format: number;
  /** New with every write of the row, which is conditional on the one before. A version could recur after a purge. */
  readonly stamp: string;
  /** The staged commit that has the object to itself. */
  readonly job?: string;
  /** The job has committed, and its journal holds leaves that are not in the Data table yet. */
  readonly pending?: true;
  /** Absent while a job is creating or purging the object. */
  readonly state?: HeadState;
}

export interface HeadState {
  readonly version: number;
  readonly ctime: number;
  readonly mtime: number;
  readonly acl?: Acl;
  readonly removed?: true;
  /** The revision of the class's indexing that the object's index rows and claims follow. */
  readonly revision: number;
  /** The time of its latest record in the change log. See `fenced`. */
  readonly logged: number | Fenced;
  /** The size of its data, so that a reader knows what it is taking on. */
  readonly bytes: number;
  /** A small object has a copy here, and a large one has segments. */
  readonly data?: JsonObject;
  readonly segments?: readonly Segment[];
  /** It has no leaves. The first release drops this when it writes, and may then have written some. */
  readonly compact?: true;
  /** It has its rows in the derived indexes. The first release drops this too, and makes the object a stray. */
  readonly derived?: true;
  /** Of a plain object, which has no other row: when DynamoDB may delete this one, in seconds. */
  readonly expires?: number;
}

type Fenced = `compact ${number}`;

/** The first release does sums on `logged`, so DynamoDB refuses its write to a head on which that is no number. */
export function fenced(time: number): Fenced {
  return `compact ${time}`;
}

export function loggedAt(state: HeadState | undefined): number {
  const { logged = -1 } = state ?? {};
  return typeof logged === 'number' ? logged : Number(logged.split(' ')[1]);
}

export function withLogged(state: HeadState, time: number): HeadState {
  return { ...state, logged: typeof state.logged === 'number' ? time : fenced(time) };
}

/** What an object takes in memory, with its ACL. */
export function sizeOf(state: Pick<HeadState, 'bytes' | 'acl'> | undefined): number {
  return (state?.bytes ?? 0) + (state?.acl ? byteLength(JSON.stringify(state.acl)) : 0);
}

export function readHead(row: TableRow): Head {
  const head: Head = JSON.parse(textOf(row, 'Head'));
  checkFormat(head.format, 'An object');
  return head;
}

export function objectOf({ className, id }: Ref, state: HeadState, data: JsonObject): StoredObject {
  const { version, ctime, mtime, acl, removed } = state;
  return { className, id, version, ctime, mtime, ...(acl && { acl }), ...(removed && { removed }), data };
}
