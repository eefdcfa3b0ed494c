import { cloudRequest, runCloudCode, triggersOf } from '../cloud.ts';
import type { Scope } from '../http/call.ts';
import { followUp } from '../platform.ts';
import { removeJoins } from '../relations.ts';
import { admitWrite } from './admission.ts';
import { toRow } from './answers.ts';
import { triggerRow } from './before-save.ts';
import { rulesOf } from './class-rules.ts';
import type { Prepared, WriteRequest } from './draft.ts';
import { readVersion } from './head.ts';

export async function prepareRemove(scope: Scope, request: WriteRequest & { kind: 'remove' }): Promise<Prepared> {
  const { platform, call, reader } = scope;
  const { className, id, body } = request;
  const { schema, grant, guard, read, explain } = await admitWrite(scope, { className, id }, 'delete');
  const ifVersion = readVersion(scope, body);
  const { beforeDelete, afterDelete } = triggersOf(platform, className);
  const asked = (beforeDelete || afterDelete) && {
    ...cloudRequest(platform, reader),
    object: triggerRow(await read()),
  };
  if (asked) await runCloudCode(platform, 'beforeDelete', () => beforeDelete?.(asked));

  return {
    write: { kind: 'remove', className, id, ifVersion, guard, keys: grant.needs.map((field) => [field]) },
    relations: [],
    companions: [],
    explain,
    async finish(tombstone) {
      await followUp(platform, 'parse.followUp.failed', async () => {
        for (const field of Object.keys(schema.relations ?? {})) {
          await removeJoins(platform.database, { className, field }, id);
        }
        await rulesOf(className)?.afterRemove?.(scope, id);
      });
      if (asked) await followUp(platform, 'cloud.failed', () => afterDelete?.(asked));
      return { body: call.extended ? toRow(tombstone, true) : {} };
    },
  };
}
