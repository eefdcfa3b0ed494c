import { InputError, LimitError, messageOf, SyncError, ValidationError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { inParallel } from '../../base/parallel.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { upgraded } from '../../orm/upgrade.ts';
import type { Change } from '../../store/store.ts';
import { OPEN_PERMISSIONS } from '../access/permissions.ts';
import { CONFIG, JOIN, recordOf, SCHEMA, STAMP, USER } from '../platform-classes.ts';
import { isBuiltIn } from '../schema/fields.ts';
import type { DataService } from '../service.ts';
import { ClassLog, type Span } from './class-log.ts';
import { isSame, type Past, pastBeforeImport, pastOf, withLatestSecrets } from './past.ts';
import type { RewindChange, RewindProblem } from './report.ts';
import { isInScope, SCHEMAS_FIRST, type Scope, type Stage } from './stages.ts';
import { describeStep, ownerOf, type Step, writeOf } from './steps.ts';
import { holdersOf, tradeOf, withoutUniqueValues } from './trade.ts';

/** What all the passes of a slice share. */
export interface Rewinding extends Span, Scope {
  readonly service: DataService;
  readonly dryRun: boolean;
  readonly began: number;
  readonly changes: RewindChange[];
  readonly problems: RewindProblem[];
}

const WRITTEN_SINCE = 'It was written after the rewind began, and is left as it is.';

/** Rewinds the objects of one Stage, for the length of one slice. */
export class Pass {
  readonly log: ClassLog;
  readonly #run: Rewinding;
  readonly #stage: Stage;
  readonly #followsImports: boolean;

  /** `followsImports` says that an earlier slice met imported objects, whose later changes this one may meet. */
  constructor(run: Rewinding, stage: Stage, followsImports: boolean) {
    this.#run = run;
    this.#stage = stage;
    this.#followsImports = followsImports;
    this.log = new ClassLog(run.service.database, stage.className, run, run.service.host.now());
  }

  /** Deals with the objects behind some changes. Gives how many it had to read. */
  async take(window: readonly Change[]): Promise<number> {
    const { database } = this.#run.service;
    const byId = [...groupBy(window, ({ id }) => id)].filter(([id]) => this.#covers(id));
    const trading = await inParallel(byId, async ([id, changes]) => {
      const step = await this.#examine(id, changes);
      if (step && (await holdersOf(database, step)).length > 0) return [id];
      if (step) await this.#commit([step]);
      return [];
    });
    for (const id of trading.flat()) await this.#trade(id);
    return byId.length;
  }

  #covers(id: string): boolean {
    const { className } = this.#stage;
    if (className === JOIN || className === CONFIG) return true;
    return className === SCHEMA ? isInScope(this.#run, id) : isInScope(this.#run, className, id);
  }

  /** An object is looked at for the last of its changes, so that slices need not remember which they have seen. */
  async #examine(id: string, changes: readonly Change[]): Promise<Step | undefined> {
    const { to, until } = this.#run;
    const current = await this.#read(id);
    const wasReplaced = changes.some(({ kind }) => kind === 'remove') && (!current || current.ctime > to);
    if (wasReplaced && (!current || (await this.#past(current)) === 'absent') && (await this.log.replaced(id))) {
      if (current) this.#name(id, 'lost', 'It was deleted and its id used again, and its versions are gone.');
      else this.#name(id, 'purged', 'It was purged, which erased its history.');
    }
    const isTurn = ({ version, time }: Change): boolean =>
      !!current && (current.mtime > until ? time <= until : version === current.version);
    return current && changes.some(isTurn) ? this.#plan(current) : undefined;
  }

  async #plan(current: StoredObject): Promise<Step | undefined> {
    const { id, className } = current;
    if (!this.#isOwnJoin(current)) return undefined;
    const past = await this.#past(current);
    if (past === 'lost') {
      return this.#name(
        id,
        'lost',
        `Its version of that time is no longer kept. It is left at version ${current.version}.`,
      );
    }
    const wanted = className === SCHEMA ? await this.#schema(current, past) : past;
    if (!wanted || isSame(current, wanted) || (wanted !== 'absent' && !this.#isOwnJoin(wanted))) return undefined;
    const { database } = this.#run.service;
    // The relations of an owner that was purged must not pass to a later object with its id.
    const isLink = className === JOIN && wanted !== 'absent';
    if (isLink && !(await database.get([ownerOf(wanted)], { removed: true, keys: [] }))[0]) return undefined;
    const layout = database.layoutOf(className);
    const isWaiting = wanted !== 'absent' && isSame(current, withoutUniqueValues(wanted, layout));
    return current.mtime > this.#run.until && !isWaiting ? this.#name(id, 'kept', WRITTEN_SINCE) : { current, wanted };
  }

  #isOwnJoin(object: StoredObject): boolean {
    if (object.className !== JOIN || object.removed) return true;
    const { className, id } = ownerOf(object);
    return isInScope(this.#run, className, id);
  }

  async #past(current: StoredObject): Promise<Past> {
    const { id, className } = current;
    const { service, to } = this.#run;
    const { store } = service.database;
    if (this.#followsImports && !this.log.imports.has(id)) await this.log.readWhole();
    const imported = this.log.imports.get(id);
    let past = await (imported ? pastBeforeImport(store, current, imported, to) : pastOf(store, current, to));
    if (past === 'lost') {
      // A version that never reached the buckets leaves a gap, and the log tells what came before it.
      const version = await this.log.replaced(id);
      const found = version ? await store.versionAt?.(current, { version }) : undefined;
      if (found && found.mtime <= to && !found.removed) past = found;
      else if (imported && !version) past = 'absent';
    }
    if (className === USER && typeof past === 'object') past = await withLatestSecrets(store, past, current);
    return typeof past === 'object' ? this.#upgraded(past) : past;
  }

  /** What this stage makes of a class's schema. Nothing, if that is for the other stage of schemas. */
  async #schema(current: StoredObject, past: StoredObject | 'absent'): Promise<Step['wanted'] | undefined> {
    const { service, to, ids, dryRun } = this.#run;
    const isGuarded = (schema: StoredObject): boolean =>
      service.schemas.compose(schema.id, recordOf(schema)).permissions !== OPEN_PERMISSIONS;
    const protects = past !== 'absent' && (!!current.removed || (!ids && isGuarded(past)));
    if (protects !== (this.#stage === SCHEMAS_FIRST)) return undefined;
    if (past !== 'absent' || current.removed) return past;

    const className = current.id;
    const order = [{ path: ['createdAt'] }];
    const [oldest] = (await service.database.find({ className, order, limit: 1, keys: [] })).objects;
    // A class can be older than its schema, and removing that would take it off the list of classes.
    if (isBuiltIn(className) || (oldest && oldest.ctime <= to)) return { ...current, data: { fields: {}, ...STAMP } };
    if (!oldest || dryRun) return past;
    return this.#name(className, 'kept', 'The class has objects that were left in place, so it keeps its schema.');
  }

  async #trade(id: string): Promise<void> {
    const stepOf = async (other: string): Promise<Step | undefined> => {
      const current = this.#covers(other) ? await this.#read(other) : undefined;
      // It may look older than it is.
      if (current && current.ctime <= this.#run.to) await this.log.readWhole();
      return current && this.#plan(current);
    };
    const step = await stepOf(id);
    if (!step) return;
    const trade = await tradeOf(this.#run.service.database, step, stepOf);
    if ('steps' in trade) return this.#commit(trade.steps, trade.waiting);
    const { className } = this.#stage;
    this.#name(
      id,
      'conflict',
      `${className} ${trade.id} has the ${trade.field} that it takes. Change that one, and rewind again.`,
    );
  }

  async #commit(steps: readonly Step[], waiting: readonly Step[] = []): Promise<void> {
    const { service, dryRun, began, until, changes } = this.#run;
    // In a preview nothing moves, so each of the others is still met in its own turn.
    if (dryRun) return void changes.push(...steps.slice(0, 1).map(describeStep));
    const time = Math.max(service.host.now(), began + 1, until + 1);
    try {
      await service.database.commit([...steps, ...waiting].map((step) => writeOf(step, time)));
    } catch (error) {
      const id = steps[0]?.current.id ?? '';
      if (error instanceof SyncError && steps.length === 1) return this.#name(id, 'kept', WRITTEN_SINCE);
      const isRefusal = [SyncError, ValidationError, LimitError, InputError].some((kind) => error instanceof kind);
      if (isRefusal) return this.#name(id, 'conflict', messageOf(error));
      throw error;
    }
    changes.push(...steps.map(describeStep));
    for (const { current, wanted } of steps) {
      if (current.className === USER && wanted === 'absent') await service.sessions.endAll(current.id);
    }
  }

  async #read(id: string): Promise<StoredObject | undefined> {
    const { store } = this.#run.service.database;
    const [object] = await store.get([{ className: this.#stage.className, id }], { removed: true });
    return object && this.#upgraded(object);
  }

  /** Not as the Database shows it, which leaves out the old fields that a migration could not convert. */
  #upgraded(object: StoredObject): StoredObject {
    return upgraded(this.#run.service.database.models.get(object.className), object);
  }

  #name(id: string, kind: RewindProblem['kind'], detail: string): undefined {
    this.#run.problems.push({ kind, className: this.#stage.className, id, detail });
    return undefined;
  }
}
