/** A Worker may wait on six connections at once. */
const PARALLEL_REQUESTS = 6;

/** `Promise.all` over `work`, a few at a time. A failure is thrown only once nothing is in flight any more. */
export async function inParallel<T, U>(items: readonly T[], work: (item: T) => Promise<U>): Promise<U[]> {
  const results: U[] = [];
  const failures: unknown[] = [];
  const queue = items.entries();
  const drain = async (): Promise<void> => {
    for (const [i, item] of queue) {
      if (failures.length > 0) return;
      try {
        results[i] = await work(item);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(items.slice(0, PARALLEL_REQUESTS).map(drain));
  if (failures.length > 0) throw failures[0];
  return results;
}

export function slices<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}
