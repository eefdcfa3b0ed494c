import { followUp } from '../../base/host.ts';
import { getOwn, isObject, type JsonObject } from '../../base/json.ts';
import type { Caller } from '../../data/access/caller.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { CONFIG, recordOf, STAMP } from '../../data/platform-classes.ts';
import { retryingRaces } from '../../data/races.ts';
import type { DataService } from '../../data/service.ts';
import type { SaveRequest } from '../../data/triggers.ts';
import { runCloudCode } from '../../data/triggers.ts';
import { withStoredValues } from '../../data/write/edits.ts';
import { readChange } from '../../data/write/notation.ts';
import type { PlaceFile } from '../../data/write/values.ts';
import { filePlacer } from '../../data/write/values.ts';
import { applyOperations, type Operation } from '../../model/operation.ts';
import type { Database } from '../../orm/database.ts';
import type { Answer, Call, Routes } from '../http/call.ts';
import { checkNestedKeys } from '../write/read-save.ts';

export function configRoutes({ database, options, host }: Pick<DataService, 'database' | 'options' | 'host'>): Routes {
  return {
    'GET /config': (_call, { caller }) => getConfig(database, caller),
    async 'PUT /config'(call, { caller, code }) {
      requireMaster(caller);
      const operations = readUpdate(call, filePlacer(options.appId, call.site, true));
      const { beforeSave, afterSave } = code.triggersOf(CONFIG);
      const request = (beforeSave || afterSave) && {
        ...code.request(),
        ...(await preview(database, operations)),
        changes: call.params,
      };
      if (request) await runCloudCode(host.log, 'beforeSave', () => beforeSave?.(request));
      await update(database, operations);
      if (request) await followUp(host.log, () => afterSave?.({ ...request, reply: {} }), 'cloud.failed');
      return { body: { result: true } };
    },
  };
}

const REF = { className: CONFIG, id: 'global' };

interface ConfigRecord {
  readonly params?: JsonObject;
  readonly masterKeyOnly?: JsonObject;
}

async function getConfig(database: Database, caller: Caller): Promise<Answer> {
  const [stored] = await database.get([REF]);
  const { params = {}, masterKeyOnly = {} } = stored ? recordOf<ConfigRecord>(stored) : {};
  if (caller.master) return { body: { params, masterKeyOnly } };
  return {
    body: { params: Object.fromEntries(Object.entries(params).filter(([key]) => !getOwn(masterKeyOnly, key))) },
  };
}

function readUpdate(call: Call, placeFile: PlaceFile): Operation[] {
  const { params, masterKeyOnly = {} } = call.params;
  if (!isObject(params) || !isObject(masterKeyOnly)) {
    throw new ParseError(CODE.invalidJson, 'params and masterKeyOnly must be objects.');
  }
  return Object.entries(params).flatMap(([key, change]): Operation[] => {
    const given = readChange(['params', key], change).filter((step) => 'path' in step);
    if (!call.extended) for (const operation of given) checkNestedKeys({ ...operation, path: [] });
    const changes = given.map((operation) => withStoredValues(operation, placeFile));
    const path = ['masterKeyOnly', key];
    if (changes.at(-1)?.kind === 'unset') return [...changes, { kind: 'unset', path }];
    // Parse makes a parameter public unless each update says otherwise. Rotating a secret must not publish it.
    const flag = getOwn(masterKeyOnly, key);
    return flag === undefined ? changes : [...changes, { kind: 'set', path, value: Boolean(flag) }];
  });
}

/** The parameters as they are, and as they will be. */
async function preview(database: Database, operations: Operation[]): Promise<Pick<SaveRequest, 'object' | 'original'>> {
  const [stored] = await database.get([REF]);
  const [original, object] = structuredClone([stored?.data, applyOperations(stored?.data ?? {}, operations)]);
  return { object: Object(object?.params), original: original && Object(original.params) };
}

async function update(database: Database, operations: Operation[]): Promise<void> {
  await retryingRaces(async () => {
    const [stored] = await database.get([REF], { keys: [] });
    await database.commit([
      stored
        ? { kind: 'update', ...REF, operations }
        : { kind: 'create', ...REF, data: applyOperations(STAMP, operations) },
    ]);
  });
}
