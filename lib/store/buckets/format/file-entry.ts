import type { Bytes } from '../../../base/bytes.ts';
import type { JsonObject } from '../../../base/json.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { shortHash, toSegment } from './segment.ts';

/** A file is an object of this shape, committed like any other once its parts are in the buckets. */
export type FileEntry = {
  readonly contentType: string;
  readonly size: number;
  readonly metadata?: JsonObject;
  readonly tags?: JsonObject;
  /** The version that the entry was to have, and a random name. */
  readonly upload: string;
  /** The checksum of each part. */
  readonly parts: readonly string[];
};

export interface FilePart {
  readonly key: string;
  /** Gives `undefined` for bytes that are damaged. */
  readonly read: (bytes: Bytes) => Promise<Bytes | undefined>;
}

export async function fileFolder(root: string, name: string): Promise<string> {
  return `${root}files/${await toSegment(name)}/`;
}

export function partKey(folder: string, upload: string, position: number): string {
  return `${folder}${upload}.${position}`;
}

export async function partsOf(root: string, { id, removed, data }: StoredObject): Promise<FilePart[]> {
  if (removed) return [];
  const { upload, parts } = data as FileEntry;
  const folder = await fileFolder(root, id);
  return parts.map((checksum, position) => ({
    key: partKey(folder, upload, position),
    read: async (bytes) => ((await shortHash(bytes)) === checksum ? bytes : undefined),
  }));
}
