// Real damage behind the clients' backs, one kind for each check, to show that none of them passes blindly.
import { DeleteObjectCommand } from '@aws-sdk/client-s3';
import { LOCAL_BUCKET } from '../../infra/local/cloud.ts';
import { sleep } from '../../lib/base/backoff.ts';
import { call, expectJson, MASTER, readClass } from './calls.ts';
import { COUNTERS, type History } from './history.ts';
import { bucketClient, newestKeys } from './replicas.ts';
import type { World } from './world.ts';

const LEAKS = 40;

/** Publishes a diary, deletes what visitors are about to look for, and leaks memory. */
export async function sabotageLoad(world: World, history: History, durationMs: number): Promise<void> {
  const { lambda, worker } = world;
  for (let step = 0; step < LEAKS; step++) {
    const latest = history.entries.at(-1);
    if (latest) void call(lambda, `DELETE /parse/classes/${latest.className}/${latest.id}`, undefined, MASTER);
    void call(lambda, 'PUT /parse/classes/Diary/visitor0', { ACL: { '*': { read: true } } }, MASTER);
    void call(worker, 'POST /leak');
    await sleep(durationMs / LEAKS);
  }
}

/** Makes a refused write, repeats a post, forges a signature, alters a field and the counters, and loses a copy. */
export async function sabotageData(world: World, { entries, increments, posts }: History): Promise<void> {
  const write = (request, body: object) => expectJson(world.lambda, request, body, MASTER);
  const refused = entries.find(({ created }) => created === 'refused');
  if (refused)
    await write(`POST /parse/classes/${refused.className}`, { objectId: refused.id, details: {}, marks: [] });
  const posted = posts.find(({ outcomes }) => outcomes.join() === 'acknowledged');
  if (posted) await write('POST /parse/classes/Post', { mark: posted.mark });
  const [signature] = (await readClass(world.lambda, 'Signature')).keys();
  if (signature) await write(`PUT /parse/classes/Signature/${signature}`, { by: 'a forger' });
  // With the log still hidden, the other instances never learn of what follows.
  await call(world.worker, 'GET /counters');
  const count = { __op: 'Increment', amount: increments.length + 1 };
  for (const id of COUNTERS) await write(`PUT /parse/classes/Counter/${id}`, { count });

  const client = bucketClient(world, 's3');
  const [Key] = (await newestKeys(client, 'Diary')).values();
  await client.send(new DeleteObjectCommand({ Bucket: LOCAL_BUCKET, Key }));
  client.destroy();
}
