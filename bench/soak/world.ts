import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundleForNode, LAMBDA_ENTRY } from '../../infra/bundle.ts';
import { startLocalCloud } from '../../infra/local/cloud.ts';
import { Teardown } from '../../infra/local/teardown.ts';
import { bundleWorker, pathOf, ROOT } from '../../test/support/workerd.ts';
import type { Faults } from './faults.ts';
import { Instance } from './instance.ts';
import { startKv } from './kv.ts';
import { startOrigin } from './origin.ts';

export type World = Awaited<ReturnType<typeof startWorld>>;

/** One cloud, and two instances of each runtime: one that lives through the run, and one to be killed. */
export function startWorld(faults: Faults, throttled: boolean, log: (instance: string, line: string) => void) {
  return Teardown.onFailure(async (teardown) => {
    const scratch = mkdtempSync(join(tmpdir(), 'selvedge-soak-'));
    teardown.add({ close: () => rmSync(scratch, { recursive: true, force: true }) });
    const cloud = teardown.add(await startLocalCloud({ intercept: faults.intercept, throttled }));
    const origin = teardown.add(await startOrigin(faults));
    const site = teardown.add(await startOrigin(faults));
    const kv = teardown.add(await startKv(faults));
    const env = { ...cloud.env, ORIGIN: origin.url, SITE: site.url, KV_URL: kv.url };

    const app = pathOf(new URL('./app.ts', import.meta.url));
    const bundles = {
      workers: join(scratch, 'worker.js'),
      lambda: await bundleForNode({ root: ROOT, app }, LAMBDA_ENTRY, join(scratch, 'lambda')),
    };
    writeFileSync(bundles.workers, await bundleWorker({ entry: new URL('./worker.ts', import.meta.url) }));
    const instance = (runtime: keyof typeof bundles, name: string): Instance =>
      teardown.add(
        new Instance(name, { runtime, bundle: bundles[runtime], env, scratch, log: (line) => log(name, line) }),
      );

    const worker = instance('workers', 'worker');
    const lambda = instance('lambda', 'lambda');
    const victims = [instance('workers', 'killed worker'), instance('lambda', 'killed lambda')];
    const instances = [worker, lambda, ...victims];
    await Promise.all(instances.map((each) => each.start()));
    return { cloud, worker, lambda, victims, instances, close: () => teardown.close() };
  });
}
