/** Keys are kept in runs of at most this many, so that an insertion moves little memory. */
const MAX_RUN = 512;

export interface KeyRange {
  readonly gt?: string;
  readonly gte?: string;
  readonly lt?: string;
  readonly lte?: string;
  readonly reverse?: boolean;
}

/** The first index at which `isPast` holds, or the length if it never does. */
function firstIndex<T>(list: readonly T[], isPast: (entry: T) => boolean): number {
  let low = 0;
  let high = list.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(list[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** An ordered set of strings. The caller adds only absent keys and deletes only present ones. */
export class SortedKeys {
  readonly #runs: string[][] = [];

  add(key: string): void {
    const [at, offset] = this.#seek((other) => other >= key);
    const run = this.#runs[at];
    if (!run) {
      this.#runs.push([key]);
      return;
    }
    run.splice(offset, 0, key);
    if (run.length > MAX_RUN) this.#runs.splice(at + 1, 0, run.splice(MAX_RUN / 2));
  }

  delete(key: string): void {
    const [at, offset] = this.#seek((other) => other >= key);
    this.#runs[at]?.splice(offset, 1);
    if (this.#runs[at]?.length === 0) this.#runs.splice(at, 1);
  }

  *range({ gt, gte, lt, lte, reverse }: KeyRange): Generator<string> {
    const isAboveStart = (key: string): boolean => (gt === undefined || key > gt) && (gte === undefined || key >= gte);
    const isPastEnd = (key: string): boolean => (lt !== undefined && key >= lt) || (lte !== undefined && key > lte);
    const [first, offset] = this.#seek(reverse ? isPastEnd : isAboveStart);
    for (let at = first; this.#runs[at]; at += reverse ? -1 : 1) {
      const run = this.#runs[at] ?? [];
      const keys = reverse
        ? run.slice(0, at === first ? offset : undefined).reverse()
        : run.slice(at === first ? offset : 0);
      for (const key of keys) {
        if (!isAboveStart(key) || isPastEnd(key)) return;
        yield key;
      }
    }
  }

  /** The run and offset of the first key for which `isPast` holds, or the end of the last run. */
  #seek(isPast: (key: string) => boolean): [run: number, offset: number] {
    const found = firstIndex(this.#runs, (run) => isPast(run.at(-1) ?? ''));
    const at = Math.min(found, Math.max(this.#runs.length - 1, 0));
    return [at, firstIndex(this.#runs[at] ?? [], isPast)];
  }
}
