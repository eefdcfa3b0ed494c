import { linearPatterns } from '../../query/linear-pattern.ts';
import type { Store } from '../store.ts';
import { MemoryStore } from './memory-store.ts';

/** A Store that lasts as long as the process. */
export function memoryStore(): Store {
  return new MemoryStore(linearPatterns);
}
