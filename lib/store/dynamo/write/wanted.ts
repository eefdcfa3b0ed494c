import { type Path, startsWithPath } from '../../../model/path.ts';
import type { Write } from '../../store.ts';
import { derivedPaths, type Indexing } from '../format/indexing.ts';
import { elementsOn } from '../read/elements.ts';
import type { WantedPart } from '../read/part.ts';

/** What an update reads or changes of a large object, if it can do without the rest. */
export function wantedBy(write: Write, indexing: Indexing): WantedPart | undefined {
  if (write.kind !== 'update' || !write.keys) return undefined;
  const { composites, uniques } = indexing;
  const complete = [...indexing.complete, ...derivedPaths(indexing, 'spread')];
  const texts = [...derivedPaths(indexing, 'words'), ...derivedPaths(indexing, 'caseless')];
  // Whether an object lacks a path that runs through an array depends on every element.
  const isCrossed = (array: Path): boolean =>
    complete.some((path) => path.length > array.length && startsWithPath(path, array));
  const written = write.operations.map(({ kind, path }) => {
    const elements = elementsOn(path).filter(({ array }) => !isCrossed(array));
    // A tag changes how its whole object is indexed, and an unset may leave its parent empty, which takes a row.
    const tag = path.indexOf('__type', 1);
    if (tag > 0) return { elements, otherwise: path.slice(0, tag) };
    return { elements, otherwise: kind === 'unset' && path.length > 1 ? path.slice(0, -1) : path };
  });
  return { paths: [...write.keys, ...composites.flat(), ...uniques.flat(), ...texts], written };
}
