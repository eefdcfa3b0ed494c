import type { Reader } from '../../data/read/reader.ts';
import { fieldElements } from '../../query/field-values.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { searchScore } from '../../query/text-search.ts';
import { isScore, readScore } from '../../query/where/read-where.ts';

export function usesScore({ order, keys }: Query): boolean {
  return Boolean(order?.some(({ path }) => isScore(path)) || keys?.some(isScore));
}

/** Answers a `$text` query that selects `$score`, which gives each row a `score`, or orders by it, best first. */
export async function findByScore(reader: Reader, query: Query): Promise<Page> {
  const best = readScore(query.filter);
  const others = query.order?.filter(({ path }) => !isScore(path)) ?? [];
  const order = others.length === (query.order?.length ?? 0) ? query.order : [best, ...others];
  const page = await reader.find({ ...query, order, keys: query.keys && [...query.keys, best.path] });
  if (!query.keys?.some(isScore)) return page;
  const objects = page.objects.map((object) => {
    const score = searchScore(best.search, fieldElements(object, best.path));
    return { ...object, data: { ...object.data, score } };
  });
  return { ...page, objects };
}
