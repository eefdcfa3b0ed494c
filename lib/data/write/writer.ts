import { DuplicateError, UnknownOutcomeError } from '../../base/errors.ts';
import { followUp } from '../../base/host.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { requireMaster } from '../access/caller.ts';
import { notFound } from '../errors.ts';
import { COMMIT_CHUNK } from '../limits.ts';
import { editingWork, emptyingWork, finishWork } from '../relation-work.ts';
import { editRelations } from '../relations.ts';
import type { WriteContext } from './admission.ts';
import { admitWrite } from './admission.ts';
import { commitPrepared } from './commit.ts';
import { conform } from './conform.ts';
import { toEdits } from './edits.ts';
import type { Changes, Intent, Prepared, Written } from './intent.ts';
import { causeOf, Refusal } from './intent.ts';
import { shownTo } from './outcome.ts';
import { prepareRemove } from './prepare-remove.ts';
import { existingFor, prepareSave } from './prepare-save.ts';
import type { Receipt } from './receipt.ts';

export interface WriteOptions {
  /** The one intent is not part of a transaction, so it may edit more of a relation than one commit holds. */
  readonly alone?: boolean;
  /** Committed with the writes, which makes a repeat fail. */
  readonly receipt?: Receipt;
  /** Awaited before the commit. Commits that start in the same instant share their calls to the buckets. */
  readonly ready?: (() => Promise<void>) | undefined;
}

/** Writes as one caller, under every rule. */
export class Writer {
  readonly #context: WriteContext;

  constructor(context: WriteContext) {
    this.#context = context;
  }

  async writeOne(intent: Intent): Promise<Written> {
    const [written] = await this.write([intent], { alone: true }).catch((error) => Promise.reject(causeOf(error)));
    return written as Written;
  }

  /** Commits all of `intents` or none. Whatever stops them comes inside a Refusal. */
  async write(intents: readonly Intent[], options: WriteOptions = {}): Promise<Written[]> {
    const prepared: Prepared[] = [];
    for (const [index, intent] of intents.entries()) {
      prepared.push(await this.#prepare(intent, options).catch((error) => Promise.reject(new Refusal(error, index))));
    }
    const { database, log } = this.#context;
    const claim = options.receipt?.write(prepared.map(({ write }) => write.id));
    const emptied = prepared.flatMap(({ write: { className, id }, emptied: fields }) =>
      fields?.length ? [{ className, id, fields }] : [],
    );
    const work = emptied.length > 0 ? emptyingWork(emptied) : undefined;
    const extra = [claim, work].filter((write) => write !== undefined);
    await options.ready?.();
    try {
      const objects = await commitPrepared(database, prepared, extra);
      if (work) await followUp(log, () => finishWork(database, work));
      return await finishAll(prepared, objects);
    } catch (error) {
      const isClash = error instanceof Refusal && error.cause instanceof DuplicateError;
      if (isClash && (await this.#isOvertaken(intents, prepared))) return this.write(intents, options);
      throw error;
    }
  }

  /** For imports: edits an object's relations as a save would, but leaves the object and its `updatedAt` alone. */
  async relate(ref: Ref, relations: Changes['relations']): Promise<void> {
    const { caller, database, schemas, placeFile } = this.#context;
    requireMaster(caller);
    const edits = toEdits({ operations: [], relations }, placeFile);
    const { schema, read } = await admitWrite(this.#context, ref, 'update');
    const owner = await read();
    await schemas.grow(schema, conform(schema, edits, false).added);
    await editRelations(database, owner, edits.relations);
  }

  /** For a repeat: objects that were written earlier, as they are now and as the caller may see them. */
  async present(refs: readonly Ref[]): Promise<StoredObject[]> {
    const { caller, database, readerAs } = this.#context;
    const shown: StoredObject[] = [];
    for (const object of await database.get(refs, { removed: true })) {
      if (!object) throw notFound();
      shown.push(await shownTo(readerAs(caller), object));
    }
    return shown;
  }

  async #prepare(intent: Intent, { alone }: WriteOptions): Promise<Prepared> {
    if (intent.kind === 'remove') return prepareRemove(this.#context, intent);
    const save = await prepareSave(this.#context, intent);
    if (!alone || save.relations.length <= COMMIT_CHUNK) return save;
    const work = await editingWork(save.write, save.relations.slice(COMMIT_CHUNK));
    const finish = async (object: StoredObject): Promise<Written> => {
      await finishWork(this.#context.database, work);
      return save.finish(object);
    };
    return {
      ...save,
      relations: save.relations.slice(0, COMMIT_CHUNK),
      companions: [...save.companions, work],
      finish,
    };
  }

  /** Whether another request has just made an object that one of these creates should update instead. */
  async #isOvertaken(intents: readonly Intent[], prepared: readonly Prepared[]): Promise<boolean> {
    for (const [index, intent] of intents.entries()) {
      const isCreate = intent.kind === 'save' && prepared[index]?.write.kind === 'create';
      if (isCreate && (await existingFor(this.#context, intent))) return true;
    }
    return false;
  }
}

/** The commit stands by now, so no failure may reach the caller as a refusal. */
async function finishAll(prepared: readonly Prepared[], objects: readonly StoredObject[]): Promise<Written[]> {
  const written: Written[] = [];
  for (const [index, { write, finish }] of prepared.entries()) {
    try {
      written.push(await finish(objects[index] as StoredObject));
    } catch (cause) {
      const message = `${write.className} ${write.id} was written, but the call did not finish. Read it again.`;
      throw new UnknownOutcomeError(message, { cause });
    }
  }
  return written;
}
