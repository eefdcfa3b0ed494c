// The writer of a background class leaves an empty mark once it has seen to the copies. One listing then spares the
// scheduled job a look at a thousand objects.
import type { Change } from '../../store.ts';
import { lastSegment, shortHash, sortable, toSegment } from './segment.ts';

type Version = Pick<Change, 'className' | 'id' | 'version'>;

export async function copiedFolder(root: string, className: string): Promise<string> {
  return `${root}copied/${await toSegment(className)}/`;
}

export async function copiedKey(root: string, version: Version, time: number): Promise<string> {
  return `${await copiedFolder(root, version.className)}${sortable(Math.floor(time))}-${await copiedName(version)}`;
}

export function copiedName({ id, version }: Version): Promise<string> {
  return shortHash(`${version}:${id}`);
}

export function copiedNameIn(key: string): string | undefined {
  return lastSegment(key).split('-')[1];
}
