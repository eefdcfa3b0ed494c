import { isDeepStrictEqual } from 'node:util';
import { GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { LOCAL_BUCKET, LOCAL_CREDENTIALS, LOCAL_REGION } from '../../infra/local/cloud.ts';
import { expectJson, MASTER } from './calls.ts';
import type { World } from './world.ts';

/** Each class's rows, by id, as the Parse API gives them. */
export type Rows = ReadonlyMap<string, ReadonlyMap<string, object>>;

export function bucketClient({ cloud }: World, name: 's3' | 'b2'): S3Client {
  const credentials = { ...LOCAL_CREDENTIALS };
  return new S3Client({ endpoint: cloud.endpoints[name], region: LOCAL_REGION, credentials, forcePathStyle: true });
}

/** The key of each object's newest version, by id. */
export async function newestKeys(client: S3Client, className: string): Promise<Map<string, string>> {
  const keys = new Map<string, string>();
  for await (const page of paginateListObjectsV2(
    { client },
    { Bucket: LOCAL_BUCKET, Prefix: `objects/${className}/` },
  )) {
    for (const { Key } of page.Contents ?? []) keys.set(Key.split('/')[2], Key);
  }
  return keys;
}

/** Reads the buckets by their documented format, with none of Selvedge's code. */
export async function compareBuckets(world: World, rows: Rows): Promise<string[]> {
  const problems: string[] = [];
  for (const name of ['s3', 'b2'] as const) {
    const client = bucketClient(world, name);
    for (const [className, byId] of rows) {
      const keys = await newestKeys(client, className);
      for (const id of new Set([...byId.keys(), ...keys.keys()])) {
        const file =
          keys.has(id) && (await client.send(new GetObjectCommand({ Bucket: LOCAL_BUCKET, Key: keys.get(id) })));
        const copy = file ? JSON.parse(await file.Body.transformToString()).content : undefined;
        if (!agree(byId.get(id), copy)) {
          problems.push(
            `${name} has ${className}/${id} at ${copy?.version}, and the database at ${byId.get(id)?._version}`,
          );
        }
      }
    }
    client.destroy();
  }
  return problems;
}

function agree(row, copy): boolean {
  if (!row || !copy) return !row && copy.removed === true;
  const { objectId, createdAt, updatedAt, ACL, _version, ...data } = row;
  return !copy.removed && copy.version === _version && isDeepStrictEqual(copy.data, data);
}

/** What `selvedge verify` finds, which covers the platform's own classes too. It repairs nothing. */
export async function verify({ lambda }: World): Promise<string[]> {
  const problems: string[] = [];
  let cursor: string | undefined;
  do {
    const slice = await expectJson(lambda, 'POST /_admin/replicas/verify', { cursor }, MASTER);
    problems.push(...slice.problems.map((problem) => `verify: ${JSON.stringify(problem)}`));
    cursor = slice.cursor;
  } while (cursor);
  return problems;
}
