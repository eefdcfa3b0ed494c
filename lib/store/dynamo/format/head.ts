import type { JsonObject } from '../../../base/json.ts';
import type { Acl, Ref, StoredObject } from '../../../model/stored-object.ts';
import { checkFormat } from './keys.ts';
import { type TableRow, textOf } from './rows.ts';
import type { Segment } from './segments.ts';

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
  /** The time of its latest record in the change log. */
  readonly logged: number;
  /** The size of its data, so that a reader knows what it is taking on. */
  readonly bytes: number;
  /** A small object has a copy here, and a large one has segments. */
  readonly data?: JsonObject;
  readonly segments?: readonly Segment[];
  /** Of a plain object, which has no other row: when DynamoDB may delete this one, in seconds. */
  readonly expires?: number;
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
