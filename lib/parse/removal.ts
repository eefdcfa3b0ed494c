import { InputError, LimitError, NotFoundError } from '../model/errors.ts';
import type { Ref } from '../model/stored-object.ts';
import type { Database } from '../orm/database.ts';
import type { Query } from '../query/query.ts';
import { findAll } from '../store/find-all.ts';
import { COMMIT_CHUNK } from './limits.ts';

/** Removes every match of `query`, a chunk at a time. With `erase`, no tombstones stay. */
export async function removeAll(database: Database, query: Query, { erase = false } = {}): Promise<void> {
  const chunk: Ref[] = [];
  const flush = (): Promise<void> =>
    erase ? eraseEach(database, chunk.splice(0)) : commitEach(database, 'remove', chunk.splice(0));
  for await (const object of findAll(database, { ...query, keys: [] })) {
    if (chunk.push(object) === COMMIT_CHUNK) await flush();
  }
  await flush();
}

/** Removes records of ours, and then their tombstones, which have no `expiresAt` for a sweep to find. */
export async function eraseEach(database: Database, refs: readonly Ref[]): Promise<void> {
  await commitEach(database, 'remove', refs);
  await commitEach(database, 'purge', refs);
}

/** One commit for all of `refs`, or smaller ones if that is too large or someone else got to one of them first. */
export async function commitEach(database: Database, kind: 'remove' | 'purge', refs: readonly Ref[]): Promise<void> {
  if (refs.length === 0) return;
  try {
    await database.commit(refs.map(({ className, id }) => ({ kind, className, id })));
  } catch (error) {
    if (error instanceof LimitError && refs.length > 1) {
      await commitEach(database, kind, refs.slice(0, refs.length / 2));
      return commitEach(database, kind, refs.slice(refs.length / 2));
    }
    // A purge is refused as bad input when the id has been taken again.
    if (!(error instanceof NotFoundError || (kind === 'purge' && error instanceof InputError))) throw error;
    if (refs.length > 1) for (const ref of refs) await commitEach(database, kind, [ref]);
  }
}
