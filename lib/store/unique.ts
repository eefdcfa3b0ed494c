import type { Index, Layout } from '../model/layout.ts';
import { valueAt } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { equalityKey } from '../query/compare.ts';

/** An object's hold on a value under a unique index. Within a class, no two objects may have the same `key`. */
export interface Claim {
  readonly index: Index;
  readonly key: string;
}

export function claimsOf(object: StoredObject | undefined, layout: Layout | undefined): Claim[] {
  if (!object) return [];
  return (layout?.indexes ?? []).flatMap((index) => {
    if (!index.unique) return [];
    const values = index.paths.map((path) => valueAt(object.data, path) ?? null);
    return values.includes(null) ? [] : [{ index, key: equalityKey([index.paths, values]) }];
  });
}
