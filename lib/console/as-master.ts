import { NotFoundError } from '../base/errors.ts';
import type { Reader } from '../data/read/reader.ts';
import type { DataService } from '../data/service.ts';
import type { StatementResult } from '../query/text/run.ts';
import { runStatement } from '../query/text/run.ts';
import type { Statement } from '../query/text/statement.ts';

/** Sees every object, but neither the platform's own records nor the secrets in a user. */
export function masterReader(service: DataService): Reader {
  return service.as(service.callers.master).reader;
}

/** An unknown class is refused, because an empty answer to a misspelt name looks like lost data. */
export async function runAsMaster(service: DataService, statement: Statement): Promise<StatementResult> {
  const reader = masterReader(service);
  let found = 0;
  const result = await runStatement(statement, async (query) => {
    const page = await reader.find(query);
    found += page.objects.length;
    return page;
  });
  if (found === 0) await checkClassExists(service, statement.query.className);
  return result;
}

export async function checkClassExists(service: DataService, className: string): Promise<void> {
  const { schemas, options } = service;
  if ((await schemas.get(className)).exists || options.upstream?.holds(className)) return;
  const known = (await schemas.all()).map((schema) => schema.className);
  if (known.includes(className)) return;
  throw new NotFoundError(`There is no class ${className}. The classes are: ${known.join(', ')}.`);
}
