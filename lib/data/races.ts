import { backOff } from '../base/backoff.ts';
import { DuplicateError, NotFoundError, SyncError } from '../base/errors.ts';
import { MAX_ATTEMPTS } from './limits.ts';

export function isLostRace(error: unknown): boolean {
  return [SyncError, DuplicateError, NotFoundError].some((type) => error instanceof type);
}

/** Runs `readAndWrite` again when another writer made, changed or removed the record between its two steps. */
export async function retryingRaces<T>(readAndWrite: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await readAndWrite();
    } catch (error) {
      if (!isLostRace(error) || attempt === MAX_ATTEMPTS) throw error;
      await backOff(attempt);
    }
  }
}
