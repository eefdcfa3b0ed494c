import { linearPatterns } from '../../query/linear-pattern.ts';
import type { Store as Port } from '../store.ts';
import { DataStore } from './data-store.ts';
import { MemoryStore } from './memory-store.ts';

export { Base } from './base.ts';
export type { Command } from './command.ts';
export { MultiStore } from './data-store.ts';

/** One name in two namespaces: as a type it is the port, and `new Store()` makes a store of values by key. */
export type Store = Port;
export const Store: typeof DataStore = DataStore;

/** A Store that lasts as long as the process. */
export function memoryStore(): Store {
  return new MemoryStore(linearPatterns);
}
