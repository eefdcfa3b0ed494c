// The process of one instance. It is told what to run, and each further message fires the scheduled job.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { startLambda } from '../../infra/local/lambda/runtime.ts';

async function start({ runtime, bundle, env }) {
  if (runtime === 'lambda') return startLambda({ bundle, handler: 'streamHandler', port: 0, env, log: console.log });
  const { startWorker } = await import('../../test/support/workerd.ts');
  const script = readFileSync(bundle, 'utf8');
  const worker = await startWorker({ script, vars: env, kv: [], onLog: console.log, miniflare: { inspectorPort: 0 } });
  return { ...worker, inspector: (await worker.miniflare.getInspectorURL()).origin };
}

// It leads a process group, with workerd in it, which must not outlive the soak.
process.on('disconnect', () => process.kill(-process.pid, 'SIGKILL'));

const [options] = await once(process, 'message');
const { url, inspector, scheduled } = await start(options);
process.on('message', async () => {
  // The job logs its own failures.
  await scheduled().catch(() => {});
  process.send('ended');
});
process.send({ url, inspector });
