// What goes into the Writer, and what comes out of it.
import type { Json, JsonObject } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { Write } from '../../store/store.ts';
import type { RelationEdit } from '../relations.ts';

/** What a save asks for, before any of it is checked. */
export interface Changes {
  readonly operations: readonly Operation[];
  readonly relations: readonly { readonly field: string; readonly kind: 'add' | 'remove'; readonly member: Json }[];
  /** `null` makes the object public. */
  readonly acl?: Json;
}

/** Without an `id`, it creates. */
export interface SaveIntent {
  readonly kind: 'save';
  readonly className: string;
  readonly id?: string;
  readonly changes: Changes;
  /** `changes` in Parse's notation, if they came in it. Triggers are shown that. */
  readonly body?: JsonObject;
  readonly ifVersion?: number;
  /** The id that the caller chose for a new object. */
  readonly newId?: string;
  /** The id for a new object that neither the caller nor its Model names. Random if omitted. */
  readonly spareId?: string;
  readonly ctime?: number;
  readonly mtime?: number;
  /** The master key is bringing the object in as it was elsewhere. */
  readonly imported?: { readonly passwordHash: Json | undefined };
  /** Whether a new user gets a session. */
  readonly logsIn?: boolean;
  /** `news` is only what the caller cannot know from its changes, and spares a large object from being read. */
  readonly returns: 'object' | 'news';
}

export interface Removal extends Ref {
  readonly kind: 'remove';
  readonly ifVersion?: number;
}

export type Intent = SaveIntent | Removal;

export interface Written {
  /** As the caller may see it, which may be only its id, version and times. */
  readonly object: StoredObject;
  /** A create may turn out to be an update, as for an installation that registers again. */
  readonly isNew?: boolean;
  /** Among the news: the fields that are gone, although the caller did not unset them. */
  readonly dropped?: readonly string[];
  readonly sessionToken?: string;
}

/** An intent that has passed its checks and its `before` trigger, ready to be committed alone or with others. */
export interface Prepared {
  readonly write: Write;
  readonly relations: readonly RelationEdit[];
  /** Of a removal: the relations whose joins go with the object. */
  readonly emptied?: readonly string[];
  /** Committed with it. */
  readonly companions: readonly Write[];
  /** Puts a Store's refusal in Parse's terms. */
  explain(error: unknown): unknown;
  /** Runs what follows the commit. */
  finish(object: StoredObject): Promise<Written>;
}

/** Why some writes were refused, and which of them is to blame if that can be told. */
export class Refusal extends Error {
  readonly index: number | undefined;

  constructor(cause: unknown, index: number | undefined) {
    super('A write was refused.', { cause });
    this.index = index;
  }
}

export function causeOf(error: unknown): unknown {
  return error instanceof Refusal ? error.cause : error;
}
