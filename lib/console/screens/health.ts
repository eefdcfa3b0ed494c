import { messageOf } from '../../base/errors.ts';
import { type Html, html } from '../../compose/html.ts';
import type { Check } from '../check.ts';
import { LAG_SECONDS } from '../check.ts';
import { spanText } from '../format.ts';
import type { ConsoleHost } from '../host.ts';
import { badge, notice, postForm, table } from '../parts.ts';
import { addressOf, type Screen, type Visit } from '../screen.ts';

const TONES = { ok: 'good', warn: 'warn', fail: 'bad' } as const;

export async function showHealth({ services, token }: Visit, checks?: Html): Promise<Screen> {
  const body = html`<h1>Health</h1>
    ${await replicaCards(services)}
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

export function replicaCards(services: ConsoleHost): Promise<Html> {
  return cardsOf(services).catch((error) => notice('bad', `The replicas' state cannot be read: ${messageOf(error)}`));
}

async function cardsOf(services: ConsoleHost): Promise<Html> {
  const { replicas, needsRestore, restoreFrom, refusesWrites } = await services.store.status();
  const cards = replicas.map(({ name, healthy, error, lagSeconds: lag }) => {
    const state = !healthy
      ? badge('bad', 'down')
      : lag >= LAG_SECONDS.warn
        ? badge('warn', 'lagging')
        : badge('good', 'healthy');
    return html`<section class="card" aria-label="Replica ${name}">
      <h2>${name} ${state}</h2>
      <p class="faint">Bucket <code>${services.settings.buckets.find((bucket) => bucket.name === name)?.bucket}</code></p>
      <p>Lag: <strong>${lag === 0 ? 'none' : `up to ${spanText(lag)}`}</strong></p>
      ${error && html`<p class="bad">${error}</p>`}
    </section>`;
  });
  const restore = html`The buckets hold objects that the database lacks. Run <code>selvedge restore --from ${restoreFrom}</code>.
    ${refusesWrites && 'Until then, writes are refused.'}`;
  return html`${needsRestore && notice('bad', restore)}<div class="cards">${cards}</div>`;
}

function row({ name, status, detail, remedy }: Check): Html {
  return html`<tr>
    <td>${badge(TONES[status], status)}</td>
    <td class="wide"><strong>${name}</strong><p class="faint">${detail}</p>${remedy && html`<p>${remedy}</p>`}</td>
  </tr>`;
}
