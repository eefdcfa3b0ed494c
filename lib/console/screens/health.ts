import { messageOf } from '../../base/errors.ts';
import { type Html, html } from '../../compose/html.ts';
import type { ReplicaHealth, ReplicationStatus } from '../../store/buckets/upkeep/status.ts';
import type { Check } from '../check.ts';
import { BACKLOG_WARN_SECONDS, LAG_SECONDS } from '../check.ts';
import { backlogAges, neededRestore } from '../findings.ts';
import { spanText } from '../format.ts';
import type { ConsoleHost } from '../host.ts';
import { badge, notice, postForm, table } from '../parts.ts';
import { addressOf, type Screen, type Visit } from '../screen.ts';

const TONES = { ok: 'good', warn: 'warn', fail: 'bad' } as const;

export async function showHealth({ services, token }: Visit, checks?: Html): Promise<Screen> {
  const body = html`<h1>Health</h1>
    ${await healthSummary(services)}
    <h2>Checks</h2>
    <p class="lead">Those of <code>selvedge doctor</code>: each permission on each table and bucket, the cache and the
      scheduled job. They write a key of their own, and delete it.</p>
    ${checks}
    <div class="actions">${postForm(token, addressOf('health'), html`<button class="primary">Run the checks</button>`)}</div>`;
  return { title: 'Health', body };
}

export async function runChecks(visit: Visit): Promise<Screen> {
  return showHealth(visit, table('Checks', ['Result', 'Check'], (await visit.services.examine()).map(row)));
}

/** Never rejects, so that a screen can say what is down. */
export async function healthSummary(services: ConsoleHost): Promise<Html> {
  try {
    const status = await services.store.status();
    const restore = neededRestore(status);
    const backlogs = await backlogAges(services, status).then(
      backlogCard,
      (error) => html`<p class="bad">${messageOf(error)}</p>`,
    );
    return html`${restore && notice('bad', `${restore.detail} ${restore.remedy}`)}
      <div class="cards">${status.replicas.map((replica) => replicaCard(services, replica, status))}${backlogs}</div>`;
  } catch (error) {
    return notice('bad', `The replicas' state cannot be read: ${messageOf(error)}`);
  }
}

function replicaCard({ config, settings }: ConsoleHost, replica: ReplicaHealth, { replicas }: ReplicationStatus): Html {
  const { name, healthy, error, lagSeconds: lag } = replica;
  const isPassedOver = !healthy && config.storage?.bucketDown === 'passOver' && replicas.some((other) => other.healthy);
  const state = !healthy
    ? badge('bad', 'down')
    : lag >= LAG_SECONDS.warn
      ? badge('warn', 'lagging')
      : badge('good', 'healthy');
  return html`<section class="card" aria-label="Replica ${name}">
    <h2>${name} ${state} ${isPassedOver && badge('warn', 'passed over')}</h2>
    <p class="faint">Bucket <code>${settings.buckets.find((bucket) => bucket.name === name)?.bucket}</code></p>
    <p>Lag: <strong>${lag === 0 ? 'none' : `up to ${spanText(lag)}`}</strong></p>
    ${isPassedOver && html`<p>Writes go on without it, and it is caught up once it is back.</p>`}
    ${error && html`<p class="bad">${error}</p>`}
  </section>`;
}

function backlogCard(ages: Readonly<Record<string, number>>): Html {
  const isLate = Object.values(ages).some((seconds) => seconds > BACKLOG_WARN_SECONDS);
  const lines = Object.entries(ages).map(
    ([name, seconds]) => html`<li>${name}: <strong>${seconds === 0 ? 'none' : spanText(seconds)}</strong></li> `,
  );
  return html`<section class="card backlogs" aria-label="Backlogs">
    <h2>Backlogs ${isLate ? badge('warn', 'falling behind') : badge('good', 'keeping up')}</h2>
    <ul>${lines}</ul>
  </section>`;
}

function row({ name, status, detail, remedy }: Check): Html {
  return html`<tr>
    <td>${badge(TONES[status], status)}</td>
    <td class="wide"><strong>${name}</strong><p class="faint">${detail}</p>${remedy && html`<p>${remedy}</p>`}</td>
  </tr>`;
}
