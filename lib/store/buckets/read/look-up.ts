import type { Json } from '../../../base/json.ts';
import { inParallel } from '../../../base/parallel.ts';
import { formatPath, type Path } from '../../../model/path.ts';
import type { Filter } from '../../../query/query.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { unseal } from '../format/envelope.ts';
import { isIndexable, readyKey, valueFolder } from '../format/hint.ts';
import { fromSegment } from '../format/segment.ts';
import { MAX_LOOKUPS } from '../limits.ts';
import { minReads, type Placement } from '../placement.ts';
import { gatherReplicas } from './read-copy.ts';

export interface Lookup {
  readonly path: Path;
  readonly values: readonly Json[];
}

/** The first of `conditions` that an index in the buckets can answer. */
export function chooseLookup({ indexed }: Placement, conditions: readonly Filter[]): Lookup | undefined {
  const lookups = conditions.flatMap((filter): Lookup[] => {
    if (filter.kind === 'eq') return [{ path: filter.path, values: [filter.value] }];
    return filter.kind === 'in' ? [filter] : [];
  });
  return lookups.find(
    ({ path, values }) =>
      indexed.map(formatPath).includes(formatPath(path)) && values.length <= MAX_LOOKUPS && values.every(isIndexable),
  );
}

/** The ids of the objects that may match, or `undefined` if too few buckets have the whole index to say. */
export async function lookUp(
  context: BucketContext,
  className: string,
  { path, values }: Lookup,
): Promise<string[] | undefined> {
  const placement = context.placements.of(className);
  const ready = await readyKey(placement, className);
  const folders = await Promise.all(values.map((value) => valueFolder(placement.root, className, path, value)));
  const answers = await gatherReplicas(context, placement, async (bucket) => {
    const [mark, ids] = await Promise.all([bucket.get(ready), inParallel(folders, (folder) => idsIn(bucket, folder))]);
    return mark && ids.flat();
  });
  return answers.length < minReads(placement) ? undefined : [...new Set(answers.flat())];
}

async function idsIn(bucket: Bucket, folder: string): Promise<string[]> {
  return inParallel(await listKeys(bucket, folder), async (key) => {
    const named = fromSegment(key.split('/').at(-2) ?? '');
    if (named !== undefined) return named;
    const bytes = await bucket.get(key);
    const hint = bytes && (await unseal<string>(bytes));
    if (!hint) throw new Error(`${key} is gone or damaged.`);
    return hint.content;
  });
}
