/** Counts the fragments of a page that are still loading, for the one reader who waits on them. */
export class Pending {
  /** Called when the last one settles. */
  onDone: (() => void) | undefined;
  #count = 0;
  #onSettled: (() => void) | undefined;

  get isDone(): boolean {
    return this.#count === 0;
  }

  add(): void {
    this.#count += 1;
  }

  settle(): void {
    this.#count -= 1;
    if (this.isDone) this.onDone?.();
    this.#onSettled?.();
  }

  /** Resolves when the next one settles. */
  next(): Promise<void> {
    return new Promise((resolve) => {
      this.#onSettled = resolve;
    });
  }

  /** Resolves when all have settled, or sooner if a time is given. */
  all(withinMs?: number): Promise<void> | undefined {
    if (this.isDone) return undefined;
    return new Promise((resolve) => {
      const timer = withinMs === undefined ? undefined : setTimeout(resolve, withinMs);
      this.#onSettled = () => {
        if (!this.isDone) return;
        if (timer !== undefined) clearTimeout(timer);
        resolve();
      };
    });
  }
}
