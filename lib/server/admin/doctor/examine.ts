import { messageOf } from '../../../base/errors.ts';
import { within } from '../../../base/within.ts';
import { BACKLOG_WARN_SECONDS, type Check, failed, LAG_SECONDS, passed, warned } from '../../../console/check.ts';
import { backlogAges, neededRestore } from '../../../console/findings.ts';
import type { ReplicationStatus } from '../../../store/buckets/upkeep/status.ts';
import { checkApp } from '../../check/check-app.ts';
import { JOB_STATE } from '../../job/job-state.ts';
import { CACHE_WALK_EVERY_MS } from '../../limits.ts';
import type { Services } from '../../services.ts';
import { CHECK_TIMEOUT_MS, JOB_GRACE_MS } from './limits.ts';
import { runProbe } from './probe.ts';
import { probesOf } from './probes.ts';

const CATCH_UP = 'See that the buckets and the scheduled job pass, or run "selvedge verify --repair".';
const SCHEDULE = 'the Cron Trigger in wrangler.toml or the schedule in serverless.yml';

/** Checks a deployment from inside, with its own credentials. It never rejects. */
export async function examine(services: Services): Promise<Check[]> {
  const [probed, replication, job] = await Promise.all([
    Promise.all(probesOf(services).map(runProbe)),
    unlessBroken('Replication', checkReplication(services)),
    unlessBroken('Scheduled job', checkJob(services, Date.now())),
  ]);
  const findings = checkApp(services.config).map(({ place, message }) =>
    warned('App', `${place}: ${message}`, 'Run "selvedge check" in the folder of the app.'),
  );
  return [...checkConfiguration(services), ...findings, ...probed, ...replication, ...job];
}

/** What is wrong outright stops the app from starting, so this finds only what is allowed but unwise. */
function checkConfiguration({ settings, buckets, cacheTier }: Services): Check[] {
  const kind = settings.local ? "the local stack's public keys and open policy" : 'keys of its own';
  const checks = [passed('Configuration', `App id ${settings.appId}, with ${kind}.`)];
  if (buckets.length < 2) {
    const remedy = 'Make a B2 bucket with infra/b2/create-bucket.sh, and set the SELVEDGE_B2_ variables.';
    checks.push(warned('Second cloud', 'Every copy of the data is at AWS.', remedy));
  }
  if (!cacheTier.shared) {
    const remedy = 'Bind a KV namespace as SELVEDGE_CACHE, or on Lambda set SELVEDGE_CACHE_TABLE.';
    checks.push(warned('Shared cache', 'There is none, so a write expires pages only in its own instance.', remedy));
  }
  return checks;
}

async function checkReplication(services: Services): Promise<Check[]> {
  const status = await services.store.status();
  const { replicas, replicationLagSeconds: lag } = status;
  const silent = replicas.filter(({ healthy }) => !healthy).map(({ name }) => name);
  const caveat = silent.length > 0 ? ` That leaves out ${silent.join(' and ')}, which did not answer.` : '';
  const lagging = `${replicas.map(({ name, lagSeconds }) => `${name} ${lagSeconds} s`).join(', ')}.`;
  const checkLag = lag >= LAG_SECONDS.fail ? failed : lag >= LAG_SECONDS.warn || caveat ? warned : passed;
  const isPassedOver = silent.length < replicas.length && services.config.storage?.bucketDown === 'passOver';
  const meanwhile = caveat && isPassedOver ? ' Writes pass it over, and it is caught up once it is back.' : '';
  return [
    checkLag('Replica lag', lagging + caveat + meanwhile, CATCH_UP),
    neededRestore(status) ??
      (caveat ? warned : passed)('Restore', `None is needed, going by a sample of objects.${caveat}`, CATCH_UP),
    await checkBacklogs(services, status),
  ];
}

async function checkBacklogs(services: Services, status: ReplicationStatus): Promise<Check> {
  const ages = Object.entries(await backlogAges(services, status));
  const detail = `${ages.map(([name, seconds]) => `${name} ${seconds} s`).join(', ')}.`;
  const remedy = 'See that the scheduled job runs each minute, and look in the logs for "event":"scheduled".';
  return (ages.some(([, seconds]) => seconds > BACKLOG_WARN_SECONDS) ? warned : passed)('Backlogs', detail, remedy);
}

/** The job saves its place only when that moves, which its walk of the cache ensures at a fixed interval. */
async function checkJob({ store, cacheTier, settings }: Services, now: number): Promise<Check[]> {
  const name = 'Scheduled job';
  const ids = [`expiries-${cacheTier.name}`, `purge-${cacheTier.name}`];
  const marks = await store.get(ids.map((id) => ({ className: JOB_STATE, id })));
  const times = marks.flatMap((mark) => mark?.mtime ?? []);
  if (times.length === 0) {
    return [warned(name, 'It has not run yet.', `Wait a minute. If this stays, check ${SCHEDULE}.`)];
  }
  const last = Math.max(...times);
  const detail = `It last saved its place at ${new Date(last).toISOString()}.`;
  if (now - last <= CACHE_WALK_EVERY_MS + JOB_GRACE_MS) return [passed(name, detail)];
  // A local stack is stopped and started all the time.
  if (settings.local) return [warned(name, detail, 'Leave "npm start" running for a minute.')];
  return [failed(name, detail, `Check ${SCHEDULE}, and look in the logs for "event":"scheduled".`)];
}

export function unlessBroken(name: string, checks: Promise<Check[]>): Promise<Check[]> {
  return within(CHECK_TIMEOUT_MS, checks).catch((error: unknown) => [
    failed(name, `It could not be checked: ${messageOf(error)}`, 'Mend the failures above, and run this again.'),
  ]);
}
