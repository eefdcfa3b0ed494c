// Rows become Parse.Objects on the way into a trigger, and rows again on the way out.

import type { JsonObject } from '../../base/json.ts';
import { isObject, mapValues } from '../../base/json.ts';
import type { Triggers } from '../../data/triggers.ts';
import { changedKeys } from '../../model/operation.ts';
import type { Run, Spellings } from '../run.ts';
import { objectOf, rowOf, served } from '../run.ts';
import { decode } from '../sdk.ts';

export const WRITE_TRIGGERS: Spellings = {
  beforeSave: (run, className) => ({
    async beforeSave(request) {
      const { original, changes, object: row } = request;
      const object = objectOf(className, original ?? {}, !!original);
      // The server may have set an owner, which the caller's changes do not show.
      const sent = new Set(Object.keys(changes).map(rootOf));
      const added = changedKeys(original ?? {}, row as JsonObject).filter((key) => !sent.has(key) && key in row);
      const values = served({ ...Object.fromEntries(added.map((key) => [key, row[key]])), ...changes } as JsonObject);
      object.set(
        mapValues(values, (value) => (isObject(value) && '__op' in value ? value : decode(value))),
        { ignoreValidation: true },
      );
      const asked = structuredClone(object._getSaveJSON());
      await run(request, { object, original: original && objectOf(className, original) });

      const wanted = object._getSaveJSON();
      for (const key of changedKeys(asked, wanted)) {
        const field = rootOf(key);
        const value = key === field && key in wanted ? wanted[key] : object.toJSON()[field];
        if (value === undefined) delete row[field];
        else row[field] = value;
      }
    },
  }),

  afterSave: (run, className) => ({
    async afterSave({ original, object: row, reply, ...request }) {
      const object = objectOf(className, row as JsonObject, !!original);
      const saved = rowOf(object);
      const result = Object(await run(request, { object, original: original && objectOf(className, original) }));
      // It may return the object's JSON, changed, for the client to get.
      const shown = result.objectId === object.id ? result : rowOf(object);
      for (const key of changedKeys(saved, shown)) reply[key] = shown[key];
    },
  }),

  beforeDelete: (run, className) => ({ beforeDelete: withObject(run, className) }),
  afterDelete: (run, className) => ({ afterDelete: withObject(run, className) }),
};

export const LOG_IN_TRIGGERS: Spellings = {
  beforeLogin: (run, className) => ({ beforeLogIn: withObject(run, className) }),
  afterLogin: (run, className) => ({ afterLogIn: withObject(run, className) }),
};

export const LOG_OUT_TRIGGERS: Spellings = {
  afterLogout: (run, className) => ({ afterLogOut: withObject(run, className) }),
};

function withObject(run: Run, className: string): NonNullable<Triggers['beforeDelete']> {
  return (request) => run(request, { object: objectOf(className, request.object) });
}

function rootOf(key: string): string {
  return key.replace(/\..*/s, '');
}
