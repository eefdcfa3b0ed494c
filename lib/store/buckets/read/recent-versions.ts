import type { StoredObject } from '../../../model/stored-object.ts';
import type { VersionFile } from '../format/version-file.ts';
import { RECENT_VERSIONS_BYTES } from '../limits.ts';

/** Versions that queries have read lately, by checksum, so that paging does not fetch them again. They never change. */
export class RecentVersions {
  readonly #objects = new Map<string, StoredObject>();
  #bytes = 0;

  get(checksum: string): StoredObject | undefined {
    return this.#objects.get(checksum);
  }

  add({ checksum, content, bytes }: VersionFile): void {
    if (this.#bytes + bytes.length > RECENT_VERSIONS_BYTES) {
      this.#objects.clear();
      this.#bytes = 0;
    }
    this.#objects.set(checksum, content);
    this.#bytes += bytes.length;
  }
}
