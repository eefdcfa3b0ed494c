import { DuplicateError, NotFoundError } from '../../base/errors.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { refKey } from '../../model/stored-object.ts';
import { checkWrite } from '../../orm/check-write.ts';
import type { Database } from '../../orm/database.ts';
import { applyWrite } from '../../store/apply-write.ts';
import type { Write } from '../../store/store.ts';
import { isRefusal, notFound } from '../errors.ts';
import { MAX_ATTEMPTS } from '../limits.ts';
import { finishEarlierEdits } from '../relation-work.ts';
import { joinWrites } from '../relations.ts';
import type { Prepared } from './intent.ts';
import { Refusal } from './intent.ts';

/** One commit of the prepared writes, with their companions and the joins of their relations. */
export async function commitPrepared(
  database: Database,
  prepared: readonly Prepared[],
  extra: readonly Write[],
): Promise<StoredObject[]> {
  const fixed = [...prepared.map(({ write }) => write), ...prepared.flatMap(({ companions }) => companions), ...extra];
  const editing = prepared.filter(({ relations }) => relations.length > 0);
  let plan = await planJoins(database, editing);
  for (let attempt = 1; ; attempt++) {
    try {
      return await database.commit([...fixed, ...plan.joins]);
    } catch (error) {
      // If someone else edited the same relation meanwhile, the plan now differs.
      const mayBeRace = error instanceof DuplicateError || error instanceof NotFoundError;
      const tried = plan.joins.map(refKey).join();
      if (mayBeRace) plan = await planJoins(database, editing);
      const isNew = mayBeRace && (plan.hasHelped || plan.joins.map(refKey).join() !== tried);
      if (!isNew || attempt === MAX_ATTEMPTS) throw await blame(database, prepared, error);
    }
  }
}

/** Edits that an earlier save left go first, or they would later undo these. */
async function planJoins(
  database: Database,
  editing: readonly Prepared[],
): Promise<{ joins: Write[]; hasHelped: boolean }> {
  const joins = async (): Promise<Write[]> =>
    (await Promise.all(editing.map(({ write, relations }) => joinWrites(database, write, relations)))).flat();
  const [first, ...helped] = await Promise.all([
    joins(),
    ...editing.map(({ write }) => finishEarlierEdits(database, write)),
  ]);
  const hasHelped = helped.includes(true);
  return { joins: hasHelped ? await joins() : first, hasHelped };
}

/** A Store does not say which write it refused, so each is tried here against its object as it now is. */
async function blame(database: Database, prepared: readonly Prepared[], error: unknown): Promise<Refusal> {
  if (!isRefusal(error)) return new Refusal(error, undefined);
  if (prepared.length === 1) return new Refusal(prepared[0]?.explain(error), 0);
  const current = await database.get(prepared.map(({ write }) => write));
  for (const [index, { write, explain }] of prepared.entries()) {
    try {
      applyWrite(current[index], checkWrite(write, database.models.get(write.className)), 0);
    } catch (own) {
      return new Refusal(explain(own), index);
    }
  }
  // What is left is a clash under a unique index, or a race that has since passed.
  return new Refusal(error instanceof NotFoundError ? notFound() : error, undefined);
}
