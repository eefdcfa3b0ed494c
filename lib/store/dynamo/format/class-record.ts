import { UnavailableError } from '../../../base/errors.ts';
import { mapValues } from '../../../base/json.ts';
import { CLASS_CACHE_MS, RETIREMENT_MS } from '../limits.ts';
import { fromStored, hasTripwire, toStored } from './first-release.ts';
import { commonIndexing, type Indexing, sameIndexing } from './indexing.ts';
import { checkFormat } from './keys.ts';

/** Transactions that check the same row conflict, so a class has this many guard rows and a commit picks one. */
export const GUARDS = 32;

export interface ClassRecord {
  readonly format: number;
  readonly className: string;
  /** Tells this class from one of the same name in tables that were since emptied. */
  readonly epoch: string;
  readonly created: number;
  /** The revision that writes follow. */
  readonly revision: number;
  /** Every revision that some object may still follow. */
  readonly indexings: Readonly<Record<number, Indexing>>;
  /** A revision that would mislead readers who had not heard of it, and the time by which all have. */
  readonly announced?: { readonly indexing: Indexing; readonly due: number };
  /** Since when some objects have followed an older revision. */
  readonly fillingSince?: number;
  /**
   * Set with the class's first derived index. It is `tripped` once the first release has written beside such an index,
   * which may then have strays, and rows for values that are gone.
   */
  readonly tripwire?: 'intact' | 'tripped';
  /** How far the objects have been brought to `revision`, and whether any was left behind. */
  readonly backfill?: { readonly cursor: string | undefined; readonly blocked: boolean };
}

export function readClass(text: string): ClassRecord {
  const record: ClassRecord = JSON.parse(text);
  checkFormat(record.format, 'A class');
  const { indexings, announced, tripwire } = record;
  return {
    ...record,
    indexings: mapValues(indexings, fromStored),
    ...(announced && { announced: { ...announced, indexing: fromStored(announced.indexing) } }),
    ...(tripwire && !hasTripwire(currentIndexing(record)) && { tripwire: 'tripped' }),
  };
}

export function writeClass(record: ClassRecord): string {
  const { indexings, announced, revision } = record;
  const tripwire = record.tripwire ?? (currentIndexing(record).derived.length > 0 ? 'intact' : undefined);
  return JSON.stringify({
    ...record,
    tripwire,
    indexings: mapValues(indexings, (each, at) => toStored(each, tripwire === 'intact' && Number(at) === revision)),
    announced: announced && { ...announced, indexing: toStored(announced.indexing) },
  });
}

/** Whether some objects may lack rows that the current revision calls for, or have rows that it does not. */
export function isFilling(record: ClassRecord): boolean {
  const current = currentIndexing(record);
  return Object.values(record.indexings).some((indexing) => indexing !== current && !sameIndexing(indexing, current));
}

export function indexingAt(record: ClassRecord, revision: number): Indexing {
  const indexing = record.indexings[revision];
  if (indexing) return indexing;
  throw new UnavailableError(
    `${record.className} has an object of index revision ${revision}, which its record lacks.`,
  );
}

export function currentIndexing(record: ClassRecord): Indexing {
  return indexingAt(record, record.revision);
}

/** The indexes that list every object, and will for as long as a reader may keep this record. */
export function readableIndexing({ indexings, announced }: ClassRecord, now: number): Indexing {
  // A deployment with another layout takes an announcement back within a minute, so it is not heeded at once.
  const isNear = announced && now >= announced.due - RETIREMENT_MS + 2 * CLASS_CACHE_MS;
  return commonIndexing([...Object.values(indexings), ...(isNear ? [announced.indexing] : [])]);
}

export function withRevision(record: ClassRecord, indexing: Indexing, now: number): ClassRecord {
  const { announced: _announced, backfill: _backfill, ...rest } = record;
  const revision = record.revision + 1;
  const fillingSince = (isFilling(record) && record.fillingSince) || now;
  return { ...rest, revision, fillingSince, indexings: { ...record.indexings, [revision]: indexing } };
}

export function guardStamp({ epoch, revision }: ClassRecord): string {
  return `${epoch}/${revision}`;
}
