import { sleep } from '../../lib/base/backoff.ts';
import { call } from './calls.ts';
import type { Faults } from './faults.ts';
import type { History } from './history.ts';
import type { Instance } from './instance.ts';

const POLL_MS = 300;

/** The manual's bound on a stale page, and the wait for DynamoDB past which that bound no longer holds. */
export const STALE_MS = 2000;
const PATIENCE_MS = 750;
/** How long an instance is given to get over a slow or failing DynamoDB. */
const RECOVERY_MS = 3000;

/** Asks for a page's live fragments as its script does, though more often, and holds what it shows to the bound. */
export async function keepTabOpen(
  instance: Instance,
  faults: Faults,
  history: History,
  signal: AbortSignal,
): Promise<void> {
  let [places, etag, shown, slowAt] = ['', '', 0, 0];
  while (!signal.aborted) {
    await sleep(POLL_MS);
    const asked = Date.now();
    const answer = await call(instance, 'GET /live', undefined, { 'selvedge-live': places, 'if-none-match': etag });
    history.seen.polls += 1;
    if (Date.now() - asked > PATIENCE_MS) slowAt = Date.now();
    if (answer.status === 200) {
      places = Array.from(answer.text.matchAll(/<!--live \S+ ([^ -]+)/g), ([, place]) => place).join();
      etag = answer.etag ?? '';
      shown = Number(/plain=(-?\d+)/.exec(answer.text)?.[1] ?? shown);
    } else if (answer.status !== 304) history.wrongAnswers.push(`/live on the ${instance.name}: ${answer.status}`);

    if (Math.max(slowAt, faults.dynamoStruckAt) > asked - RECOVERY_MS) continue;
    history.seen.judgedPolls += 1;
    const due = history.incrementedAt.filter((time) => time < asked - STALE_MS).length;
    const late = asked - history.incrementedAt[shown];
    if (shown < due) history.stalePolls.push(`the ${instance.name} lacked an increment after ${late} ms`);
  }
}
