import { SelvedgeError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { isArray, type Json } from '../../base/json.ts';
import { inParallel } from '../../base/parallel.ts';
import { isClassName } from '../../data/schema/names.ts';
import { valueAt } from '../../model/path.ts';
import { type Ref, refKey } from '../../model/stored-object.ts';
import type { Pointer } from '../../model/tagged.ts';
import { isPointer } from '../../model/tagged.ts';
import { masterReader } from '../as-master.ts';
import type { ReadableNames } from '../format.ts';
import type { ConsoleHost } from '../host.ts';
import { MAX_NAMED_POINTERS } from '../limits.ts';
import { namingPath } from './columns.ts';
import { modelFields } from './subject.ts';

/** Names the objects that `values`, or their elements, point to. It takes one query for each class. */
export async function readableNames(
  services: ConsoleHost,
  values: readonly (Json | undefined)[],
): Promise<ReadableNames> {
  const pointers = values.flatMap(pointersIn);
  const refs = pointers.map(({ className, objectId }): Ref => ({ className, id: objectId }));
  const distinct = [...new Map(refs.map((ref) => [refKey(ref), ref])).values()].slice(0, MAX_NAMED_POINTERS);
  const byClass = [...groupBy(distinct, ({ className }) => className)].filter(([name]) => isClassName(name));
  const named = await inParallel(byClass, ([className, targets]) =>
    // A class that cannot be read, by a trigger's word for one, leaves its pointers as ids.
    namesIn(services, className, targets).catch((error) =>
      error instanceof SelvedgeError ? [] : Promise.reject(error),
    ),
  );
  return new Map(named.flat());
}

export function pointersIn(value: Json | undefined): Pointer[] {
  return (isArray(value) ? value : [value ?? null]).filter(isPointer);
}

async function namesIn(services: ConsoleHost, className: string, refs: readonly Ref[]): Promise<[string, string][]> {
  const fields = modelFields(services, className);
  const path = namingPath({ schema: await services.service.schemas.get(className), fields });
  if (!path) return [];
  const { objects } = await masterReader(services.service).find({
    className,
    filter: { kind: 'in', path: ['objectId'], values: refs.map(({ id }) => id) },
    keys: [path],
  });
  return objects.flatMap((object): [string, string][] => {
    const name = valueAt(object.data, path);
    return typeof name === 'string' && name.trim() ? [[refKey(object), name]] : [];
  });
}
