import type { Model } from '../model/model.ts';
import type { StoredObject } from '../model/stored-object.ts';
import type { Write } from '../store/store.ts';

/** `write` as its Model wants it stored. What depends on the stored value is checked inside the Store's retry loop. */
export function checkWrite(write: Write, model: Model<object> | undefined): Write {
  if (!model) return write;
  if (write.kind === 'create') return { ...write, data: model.parse(write.data) };
  if (write.kind !== 'update') return write;

  const operations = model.prepare(write.operations);
  const fields = model.fieldsToVerify(operations);
  if (fields.length === 0) return { ...write, operations };
  const verify = (after: StoredObject): void => {
    model.verify(after.data, fields);
    write.verify?.(after);
  };
  return { ...write, operations, verify, keys: write.keys && [...write.keys, ...fields.map((field) => [field])] };
}
