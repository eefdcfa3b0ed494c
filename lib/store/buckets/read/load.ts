import { UnavailableError } from '../../../base/errors.ts';
import { refKey, type StoredObject } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { unseal } from '../format/envelope.ts';
import { type Body, bodyOf } from '../format/head.ts';
import { hintFolders, hintName } from '../format/hint.ts';
import type { Note } from '../format/note.ts';
import { readVersionFile, toVersionFile, type VersionFile, versionKey } from '../format/version-file.ts';
import { putHints } from '../write/hints.ts';
import { readCopy } from './read-copy.ts';

/** Reads of a head whose version file was pruned, or not yet written, as we looked for it. */
const ATTEMPTS = 3;

/** Where the fields of `head` are, unless it holds them itself. */
export function bodyBehind({ placements }: BucketContext, head: StoredObject): Body | undefined {
  return placements.of(head.className).mode === 'home' ? bodyOf(head) : undefined;
}

/** The whole object that `head` stands for, or a later version if that one has gone meanwhile. */
export async function load(context: BucketContext, head: StoredObject): Promise<StoredObject> {
  let current = head;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const body = bodyBehind(context, current);
    if (!body) return current;
    const file = await readVersionBody(context, current, body, {
      race: true,
      repair: true,
      brief: attempt < ATTEMPTS - 1,
    });
    if (file) return file.content;
    current = (await readHeads(context, [current]))[0] ?? current;
  }
  const { replicas } = context.placements.of(head.className);
  throw new UnavailableError(
    `${head.className} ${head.id} cannot be read: none of ${replicas.join(', ')} gave a sound copy of version ${current.version}.`,
  );
}

/** `load` for a query, which may be one of many over the same objects. */
export async function loadForQuery(context: BucketContext, head: StoredObject): Promise<StoredObject> {
  const body = bodyBehind(context, head);
  if (!body) return head;
  const recent = context.recent.get(body.checksum);
  if (recent) return recent;
  const file = await readVersionBody(context, head, body, { repair: true });
  if (file) context.recent.add(file);
  return file?.content ?? load(context, head);
}

export async function readVersionBody(
  context: BucketContext,
  head: StoredObject,
  { checksum, intent }: Body,
  { race = false, repair = false, brief = false } = {},
): Promise<VersionFile | undefined> {
  const placement = context.placements.of(head.className);
  const buckets = bucketsOf(context, placement);
  const key = await versionKey(placement.root, head, checksum);
  const restore = async (bucket: Bucket, { bytes, content }: VersionFile): Promise<void> => {
    await putHints(bucket, await hintFolders(placement, content), hintName(head.version, intent), head.id);
    await bucket.put(key, bytes);
    context.log('info', 'replica.repaired', { bucket: bucket.name, key });
  };
  const published = await readCopy(context, buckets, {
    key,
    read: (bytes) => readVersionFile(bytes, key),
    race,
    brief,
    repair: repair ? restore : undefined,
  });
  if (published || intent === undefined) return published;

  return readCopy(context, buckets, {
    key: intent,
    brief,
    async read(bytes) {
      const entry = (await unseal<Note>(bytes))?.content.find((each) => refKey(each) === refKey(head));
      const staged = entry?.object && (await toVersionFile(placement.root, entry.object));
      return staged?.key === key ? staged : undefined;
    },
  });
}
