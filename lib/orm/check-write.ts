import { canonicalJson } from '../base/json.ts';
import type { Model } from '../model/model.ts';
import type { Operation } from '../model/operation.ts';
import type { Path } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import type { Write } from '../store/store.ts';

/** `write` as its Model wants it stored. What depends on the stored value is checked inside the Store's retry loop. */
export function checkWrite(write: Write, model: Model<object> | undefined): Write {
  if (!model) return write;
  if (write.kind === 'create') return { ...write, data: model.parse(write.data) };
  if (write.kind !== 'update') return write;

  const operations = model.prepare(write.operations);
  const fields = model.fieldsToVerify(operations);
  const keys = write.keys && [
    ...write.keys,
    ...fields.map((field) => [field]),
    ...altered(write.operations, operations),
  ];
  if (fields.length === 0) return { ...write, operations, keys };
  const verify = (after: StoredObject): void => {
    model.verify(after.data, fields);
    write.verify?.(after);
  };
  return { ...write, operations, verify, keys };
}

/** The paths that the Model did not write as asked, where the caller will want to see what stands instead. */
function altered(asked: readonly Operation[], prepared: readonly Operation[]): Path[] {
  const kept = new Set(prepared.map(canonicalJson));
  return asked.filter((operation) => !kept.has(canonicalJson(operation))).map(({ path }) => path);
}
