import { followUp } from '../../base/host.ts';
import { getOwn } from '../../base/json.ts';
import { runCloudCode } from '../triggers.ts';
import type { WriteContext } from './admission.ts';
import { admitWrite } from './admission.ts';
import { triggerRow } from './before-save.ts';
import type { Prepared, Removal } from './intent.ts';

export async function prepareRemove(context: WriteContext, { className, id, ifVersion }: Removal): Promise<Prepared> {
  const { rules, code, log } = context;
  const { schema, grant, guard, read, explain } = await admitWrite(context, { className, id }, 'delete');
  const { beforeDelete, afterDelete } = code.triggersOf(className);
  const asked = (beforeDelete || afterDelete) && { ...code.request(), object: triggerRow(await read()) };
  if (asked) await runCloudCode(log, 'beforeDelete', () => beforeDelete?.(asked));

  return {
    write: { kind: 'remove', className, id, ifVersion, guard, keys: grant.needs.map((field) => [field]) },
    relations: [],
    emptied: Object.keys(schema.relations ?? {}),
    companions: [],
    explain,
    async finish(tombstone) {
      await followUp(log, () => getOwn(rules, className)?.afterRemove?.(id));
      if (asked) await followUp(log, () => afterDelete?.(asked), 'cloud.failed');
      return { object: tombstone };
    },
  };
}
