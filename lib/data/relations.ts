// Each member of a relation is one `_Join` object, so a relation's size does not weigh on its owner.

import { sha256Hex } from '../base/bytes.ts';
import { slices } from '../base/parallel.ts';
import type { Ref, StoredObject } from '../model/stored-object.ts';
import type { Database } from '../orm/database.ts';
import { and, type Filter } from '../query/query.ts';
import { findAll } from '../store/find-all.ts';
import type { Write } from '../store/store.ts';
import { CODE, ParseError } from './errors.ts';
import { COMMIT_CHUNK, MAX_SUBQUERY_ROWS } from './limits.ts';
import { JOIN, recordOf, STAMP } from './platform-classes.ts';
import { retryingRaces } from './races.ts';
import { removeAll } from './removal.ts';

export interface RelationField {
  readonly className: string;
  readonly field: string;
}

export interface RelationEdit {
  readonly field: string;
  readonly memberId: string;
  readonly kind: 'add' | 'remove';
}

/** Each end is `Class:field:id`, so that one index serves a look-up from either side. */
interface Join {
  readonly owner: string;
  readonly member: string;
}

/** A join, and the id at its far end. */
interface Link {
  readonly join: StoredObject;
  readonly id: string;
}

export async function membersOf(
  database: Database,
  relation: RelationField,
  ownerIds: readonly string[],
): Promise<string[]> {
  return whole(relation, await across(database, relation, 'owner', ownerIds));
}

export async function ownersOf(
  database: Database,
  relation: RelationField,
  memberIds: readonly string[],
): Promise<string[]> {
  return whole(relation, await across(database, relation, 'member', memberIds));
}

/** The joins that lead to these members, each with its owner's id. It is cut short where `ownersOf` would refuse. */
export function linksTo(database: Database, relation: RelationField, memberIds: readonly string[]): Promise<Link[]> {
  return across(database, relation, 'member', memberIds);
}

/** Matches the joins that lead to these members. */
export function leadingTo(...relations: readonly [RelationField, memberIds: readonly string[]][]): Filter {
  const values = relations.flatMap(([relation, ids]) => ids.map((id) => prefixOf(relation) + id));
  return { kind: 'in', path: ['member'], values };
}

/** The writes that `edits` need as things stand. They fail if another writer makes the same edit first. */
export async function joinWrites(database: Database, owner: Ref, edits: readonly RelationEdit[]): Promise<Write[]> {
  if (edits.length === 0) return [];
  const lastEdits = new Map(edits.map((edit) => [`${edit.field}:${edit.memberId}`, edit]));
  const joins = await Promise.all(
    Array.from(lastEdits.values(), async ({ field, memberId, kind }) => {
      const prefix = prefixOf({ className: owner.className, field });
      const ends = { owner: prefix + owner.id, member: prefix + memberId };
      const id = (await sha256Hex(JSON.stringify(ends))).slice(0, 32);
      return { className: JOIN, id, kind, ends };
    }),
  );
  const existing = await database.get(joins, { keys: [] });
  return joins.flatMap(({ className, id, kind, ends }, i): Write[] => {
    if (kind === 'remove') return existing[i] ? [{ kind, className, id }] : [];
    return existing[i] ? [] : [{ kind: 'create', className, id, data: { ...STAMP, ...ends } }];
  });
}

/** Makes any number of edits, a commit at a time. */
export async function editRelations(database: Database, owner: Ref, edits: readonly RelationEdit[]): Promise<void> {
  for (const some of slices(edits, COMMIT_CHUNK)) {
    await retryingRaces(async () => {
      const writes = await joinWrites(database, owner, some);
      if (writes.length > 0) await database.commit(writes);
    });
  }
}

/** Empties one owner's relation, or without `ownerId`, everyone's. Gives the number of joins removed. */
export function removeJoins(
  database: Database,
  relation: RelationField,
  ownerId?: string,
  limit?: number,
): Promise<number> {
  const prefix = prefixOf(relation);
  const path = ['owner'];
  const filter: Filter =
    ownerId === undefined
      ? and([
          { kind: 'gte', path, value: prefix },
          { kind: 'lt', path, value: `${prefix.slice(0, -1)};` },
        ])
      : { kind: 'eq', path, value: prefix + ownerId };
  return removeAll(database, { className: JOIN, filter, limit });
}

async function across(
  database: Database,
  relation: RelationField,
  from: keyof Join,
  ids: readonly string[],
): Promise<Link[]> {
  if (ids.length === 0) return [];
  const prefix = prefixOf(relation);
  const filter: Filter = { kind: 'in', path: [from], values: ids.map((id) => prefix + id) };
  const found: Link[] = [];
  for await (const join of findAll(database, { className: JOIN, filter, limit: MAX_SUBQUERY_ROWS + 1 }, 2000)) {
    found.push({ join, id: recordOf<Join>(join)[from === 'owner' ? 'member' : 'owner'].slice(prefix.length) });
  }
  return found;
}

function whole(relation: RelationField, found: readonly Link[]): string[] {
  if (found.length > MAX_SUBQUERY_ROWS) {
    throw new ParseError(
      CODE.invalidQuery,
      `A query reads at most ${MAX_SUBQUERY_ROWS} links of ${relation.className}.${relation.field}. Past that, use pointers.`,
    );
  }
  return [...new Set(found.map(({ id }) => id))];
}

function prefixOf({ className, field }: RelationField): string {
  return `${className}:${field}:`;
}
