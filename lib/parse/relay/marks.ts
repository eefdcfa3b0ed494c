// A relayed write leaves a mark in our own database. Its commit expires the cache as any other does, and its entry in
// the change log lets the scheduled job deliver an expiry that was lost, or that another runtime's cache is owed.

import { messageOf } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import { slices } from '../../base/parallel.ts';
import type { FragmentCache } from '../../cache/cache.ts';
import { tagsOfWrite } from '../../cache/tags.ts';
import { COMMIT_CHUNK, MAX_NAME_LENGTH } from '../../data/limits.ts';
import type { DataOptions } from '../../data/options.ts';
import { RELAYED, STAMP } from '../../data/platform-classes.ts';
import { isClassName } from '../../data/schema/names.ts';
import type { Layout } from '../../model/layout.ts';
import { type Ref, refKey } from '../../model/stored-object.ts';
import { dateValue } from '../../model/tagged.ts';
import { expiringLayout } from '../../store/expiring.ts';
import type { Call } from '../http/call.ts';
import { classPath } from '../http/router.ts';
import { MARK_LIFETIME_MS } from './limits.ts';

/** Marks are of no use after a loss, so they are not copied to the buckets. */
export const MARK_LAYOUT: Layout = expiringLayout('logged', [['_format']]);

/** As an id, it gives the tags of every object of the class. */
const ANY = '*';

/** What a call writes, if anything. `result` is the upstream's answer, which has the id of a new object. */
export function writtenBy({ method, path, params }: Call, result?: Json): Ref[] {
  const [route = '', className = params.className, id] = classPath(path);
  if (method === 'GET' || !['classes', 'purge', 'schemas'].includes(route) || !isClassName(className)) return [];
  const known = id ?? (isObject(result) ? result.objectId : undefined);
  return [{ className, id: typeof known === 'string' && known.length <= MAX_NAME_LENGTH ? known : ANY }];
}

/** Never rejects: the upstream's write stands whatever happens here. */
export async function markWrites(
  { database, now = Date.now, log }: Pick<DataOptions, 'database' | 'now' | 'log'>,
  cache: FragmentCache,
  refs: readonly Ref[],
): Promise<void> {
  const data = { ...STAMP, expiresAt: dateValue(now() + MARK_LIFETIME_MS) };
  const [nonce] = crypto.getRandomValues(new Uint32Array(1));
  const ids = [...new Map(refs.map((ref) => [refKey(ref), `${nonce}/${ref.className}/${ref.id}`])).values()];
  try {
    for (const some of slices(ids, COMMIT_CHUNK)) {
      await database.commit(some.map((id) => ({ kind: 'create', className: RELAYED, id, data })));
    }
  } catch (error) {
    log?.('warn', 'relay.unmarked', { error: messageOf(error) });
    await cache.expire(refs.flatMap(({ className, id }) => tagsOfWrite(className, id)));
  }
}

/** The change that a mark stands for, with the mark's nonce as its version. Any other change is itself. */
export function unmark<T extends Ref & { readonly version: number }>(change: T): T[] {
  if (change.className !== RELAYED) return [change];
  const [, nonce, className = '', id = ''] = /^(\d+)\/(\w+)\/(.*)$/s.exec(change.id) ?? [];
  // Later versions are the sweeping of the mark.
  return nonce && change.version === 1 ? [{ ...change, className, id, version: Number(nonce) }] : [];
}
