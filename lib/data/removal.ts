import { InputError, LimitError, NotFoundError } from '../base/errors.ts';
import type { Ref } from '../model/stored-object.ts';
import type { Database } from '../orm/database.ts';
import type { Query } from '../query/query.ts';
import { findAll } from '../store/find-all.ts';
import type { Purge, Update } from '../store/store.ts';
import { COMMIT_CHUNK } from './limits.ts';

/** A write without its object. */
type Action = { readonly kind: 'remove' } | Omit<Purge, keyof Ref> | Omit<Update, keyof Ref>;

/** Removes every match of `query`. With `erase`, no tombstones stay. Gives their number. */
export async function removeAll(database: Database, query: Query, { erase = false } = {}): Promise<number> {
  let count = 0;
  for await (const refs of chunksOf(database, query)) {
    await (erase ? eraseEach(database, refs) : commitEach(database, { kind: 'remove' }, refs));
    count += refs.length;
  }
  return count;
}

/** Takes a field out of every object of a class. */
export async function removeField(database: Database, className: string, field: string): Promise<void> {
  const path = [field];
  for await (const refs of chunksOf(database, { className, filter: { kind: 'exists', path } })) {
    await commitEach(database, { kind: 'update', operations: [{ kind: 'unset', path }], keys: [] }, refs);
  }
}

/** Removes records of ours, and then their tombstones, which have no `expiresAt` for a sweep to find. */
export async function eraseEach(database: Database, refs: readonly Ref[]): Promise<void> {
  await commitEach(database, { kind: 'remove' }, refs);
  await commitEach(database, { kind: 'purge' }, refs);
}

/** One commit for all of `refs`, or smaller ones if that is too large or someone else got to one of them first. */
export async function commitEach(database: Database, action: Action, refs: readonly Ref[]): Promise<void> {
  if (refs.length === 0) return;
  try {
    await database.commit(refs.map(({ className, id }) => ({ ...action, className, id })));
  } catch (error) {
    if (error instanceof LimitError && refs.length > 1) {
      await commitEach(database, action, refs.slice(0, refs.length / 2));
      return commitEach(database, action, refs.slice(refs.length / 2));
    }
    // A purge is refused as bad input when the id has been taken again.
    if (!(error instanceof NotFoundError || (action.kind === 'purge' && error instanceof InputError))) throw error;
    if (refs.length > 1) for (const ref of refs) await commitEach(database, action, [ref]);
  }
}

async function* chunksOf(database: Database, query: Query): AsyncGenerator<Ref[]> {
  const chunk: Ref[] = [];
  for await (const object of findAll(database, { ...query, keys: [] })) {
    if (chunk.push(object) === COMMIT_CHUNK) yield chunk.splice(0);
  }
  yield chunk;
}
