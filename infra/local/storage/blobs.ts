import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The bodies of objects, by an id that is safe as a file name. */
export interface Blobs {
  get(id: string): Buffer | undefined;
  set(id: string, body: Buffer): void;
  delete(id: string): void;
  keys(): Iterable<string>;
}

export function openBlobs(folder?: string): Blobs {
  if (folder === undefined) return new Map<string, Buffer>();
  mkdirSync(folder, { recursive: true });
  return {
    get: (id) => readFileSync(join(folder, id)),
    set: (id, body) => writeFileSync(join(folder, id), body),
    delete: (id) => rmSync(join(folder, id), { force: true }),
    keys: () => readdirSync(folder),
  };
}
