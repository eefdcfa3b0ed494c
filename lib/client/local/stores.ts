import { nativePatterns } from '../../query/pattern.ts';
import { MemoryStore } from '../../store/memory/memory-store.ts';
import type { Store } from '../../store/store.ts';
import { DEFAULT_PIECE, SECURE_STORE_PIECE } from '../limits.ts';
import { exclusive } from './exclusive.ts';
import { JournalStore, type KeyValue, type LocalStore } from './journal-store.ts';

/** Expo's SecureStore. */
export interface SecureKeyValue {
  getItemAsync(key: string): Promise<string | null>;
  setItemAsync(key: string, value: string): Promise<void>;
  deleteItemAsync(key: string): Promise<void>;
}

const TABLE = 'journal';

/** Keeps objects in memory, until the page or the process ends. */
export function memoryStore(): Store {
  return new MemoryStore(nativePatterns);
}

/** Objects in AsyncStorage, SecureStore or anything like them, under keys that start with `name`. */
export function keyValueStore(storage: KeyValue | SecureKeyValue, name = 'selvedge'): LocalStore {
  const isSecure = 'getItemAsync' in storage;
  const items: KeyValue = isSecure
    ? { getItem: storage.getItemAsync, setItem: storage.setItemAsync, removeItem: storage.deleteItemAsync }
    : storage;
  return new JournalStore(
    name,
    (work) => exclusive(name, () => work(items)),
    isSecure ? SECURE_STORE_PIECE : DEFAULT_PIECE,
  );
}

/** Keeps objects in `localStorage`. Browsers do not keep that in step between tabs, so write from one. */
export function localStorageStore(name?: string): LocalStore {
  return keyValueStore(localStorage, name);
}

/** Keeps objects in `sessionStorage`, until the tab is closed. */
export function sessionStorageStore(name?: string): LocalStore {
  return keyValueStore(sessionStorage, name);
}

/** Objects in the IndexedDB database `name`. Each use is one transaction, so any number of tabs can share it. */
export function indexedDbStore(name = 'selvedge'): LocalStore {
  let database: IDBDatabase | undefined;
  async function transact<T>(work: (storage: KeyValue) => Promise<T>): Promise<T> {
    database ??= await connect(name, () => {
      database = undefined;
    });
    const transaction = database.transaction(TABLE, 'readwrite', { durability: 'strict' });
    const table = transaction.objectStore(TABLE);
    const ended = new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
    });
    const working = work({
      getItem: (key) => answerOf(table.get(key)),
      setItem: (key, value) => answerOf(table.put(value, key)),
      removeItem: (key) => answerOf(table.delete(key)),
    });
    return (await Promise.all([working, ended]))[0];
  }
  return new JournalStore(name, transact, DEFAULT_PIECE);
}

async function connect(name: string, onClose: () => void): Promise<IDBDatabase> {
  const request = indexedDB.open(name, 1);
  request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
  const database = await answerOf(request);
  // An open connection would block whoever deletes or upgrades the database.
  database.onversionchange = database.onclose = () => {
    database.close();
    onClose();
  };
  return database;
}

function answerOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}
