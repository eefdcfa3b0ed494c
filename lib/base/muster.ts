/** Brings pieces of work that run side by side to one point, and lets them go on in the same instant. */
export class Muster {
  readonly #patienceMs: number;
  readonly #waiting: (() => void)[] = [];
  #onTheWay = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Nobody waits longer than `patienceMs` for the others. */
  constructor(patienceMs: number) {
    this.#patienceMs = patienceMs;
  }

  /** Runs `work`, which calls `arrive` at the meeting point. Work that ends without arriving is not waited for. */
  async run<T>(work: (arrive: () => Promise<void>) => Promise<T>): Promise<T> {
    let isOnTheWay = true;
    const leave = (): void => {
      if (isOnTheWay) this.#onTheWay--;
      isOnTheWay = false;
      if (this.#onTheWay === 0) this.#release();
    };
    const arrive = (): Promise<void> =>
      new Promise((resolve) => {
        this.#waiting.push(resolve);
        this.#timer ??= setTimeout(() => this.#release(), this.#patienceMs);
        leave();
      });
    this.#onTheWay++;
    return work(arrive).finally(leave);
  }

  #release(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
