import { getOwn, type JsonObject } from '../../base/json.ts';
import type { Layout } from '../../model/layout.ts';
import { type Path, startsWithPath, toPath } from '../../model/path.ts';

/** What a direction in Parse's notation declares, other than an ordinary index. */
const KINDS: Readonly<Record<string, 'words' | 'caseless'>> = { text: 'words', caseless: 'caseless' };

/** The layouts that the platform and a Model give a class, with the indexes of its Parse schema. */
export function withSchemaIndexes(ours: Layout, models: Layout, declared: readonly JsonObject[]): Layout {
  const layout = { ...ours, ...models };
  const both = <Item>(list: (of: Layout) => readonly Item[] | undefined): Item[] =>
    [ours, models].flatMap((each) => list(each) ?? []);
  const pathsOf = (index: JsonObject, kind?: string): Path[] =>
    Object.keys(index)
      .filter((key) => getOwn(KINDS, String(index[key])) === kind)
      .map(toPath);
  const unindexed = both((each) => each.unindexed);
  // A single path has an index already, unless it was opted out.
  const isNeeded = (paths: readonly Path[]): boolean =>
    paths.length > 1 || paths.some((path) => layout.compact || unindexed.some((root) => startsWithPath(path, root)));
  const added = declared.map((index) => pathsOf(index)).filter(isNeeded);
  return {
    ...layout,
    indexes: [...both((each) => each.indexes), ...added.map((paths) => ({ paths }))],
    unindexed,
    words: [...both((each) => each.words), ...declared.flatMap((index) => pathsOf(index, 'words'))],
    caseless: [...both((each) => each.caseless), ...declared.flatMap((index) => pathsOf(index, 'caseless'))],
  };
}
