/** What one contestant did in one round. */
export type Sample = Record<string, number>;

export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1] ?? Number.NaN;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** Each contestant's samples, one for each round. */
export class Rounds<Name extends string> {
  readonly #samples = new Map<Name, Sample[]>();

  /** Everyone takes a turn in each round, and the order reverses, so that a machine that drifts favours nobody. */
  static async run<Name extends string>(
    count: number,
    contestants: Record<Name, (round: number) => Promise<Sample>>,
  ): Promise<Rounds<Name>> {
    const rounds = new Rounds<Name>();
    const names = Object.keys(contestants) as Name[];
    for (let round = 0; round < count; round++) {
      for (const name of round % 2 === 0 ? names : names.toReversed()) {
        rounds.#samples.set(name, [...(rounds.#samples.get(name) ?? []), await contestants[name](round)]);
      }
    }
    return rounds;
  }

  /** The median of each figure, by contestant. */
  medians(): Record<Name, Sample> {
    const rows = [...this.#samples].map(([name, [first = {}]]) => {
      const figures = Object.keys(first).map((figure) => [figure, median(this.#series(name, figure))]);
      return [name, Object.fromEntries(figures)];
    });
    return Object.fromEntries(rows);
  }

  /** The median of the ratios within each round: neighbours in time share the machine's mood. */
  ratio(figure: string, one: Name, other: Name): number {
    const divisors = this.#series(other, figure);
    return median(this.#series(one, figure).map((value, round) => value / Number(divisors[round])));
  }

  #series(name: Name, figure: string): number[] {
    return (this.#samples.get(name) ?? []).map((sample) => Number(sample[figure]));
  }
}
