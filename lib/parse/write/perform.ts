import type { Caller } from '../../data/access/caller.ts';
import { isRefusal } from '../../data/errors.ts';
import { SESSION, USER } from '../../data/platform-classes.ts';
import type { Acting, DataService } from '../../data/service.ts';
import type { Intent, Written } from '../../data/write/intent.ts';
import { causeOf } from '../../data/write/intent.ts';
import { Receipt } from '../../data/write/receipt.ts';
import type { Answer, Call } from '../http/call.ts';
import { answerWrite, toWireRow } from './rows.ts';

type Recorder = Pick<DataService, 'database' | 'host'>;

/** The receipt of a call with a request id. Of a call that is `secret`, nothing is kept for a repeat. */
export async function receiptOf(
  { database, host }: Recorder,
  call: Call,
  caller: Caller,
  secret = false,
): Promise<Receipt | undefined> {
  const { requestId, extended, method, path, params } = call;
  if (!requestId) return undefined;
  return Receipt.of(database, host, caller, requestId, extended && !secret ? [method, path, params] : undefined);
}

export function performOne(data: Recorder, call: Call, acting: Acting, intent: Intent): Promise<Answer> {
  return perform(data, call, acting, intent).catch((error: unknown) => Promise.reject(causeOf(error)));
}

/** Commits one intent, or all of a transaction's or none, at most once for a request id. */
export async function perform(data: Recorder, call: Call, acting: Acting, asked: Intent | Intent[]): Promise<Answer> {
  const { caller, writer, code } = acting;
  const intents = [asked].flat();
  const alone = !Array.isArray(asked);
  const classes = intents.map(({ className }) => className);
  const receipt = await receiptOf(data, call, caller, classes.includes(USER) || classes.includes(SESSION));
  const combine = (answers: readonly Answer[]): Answer =>
    (alone && answers[0]) || { body: answers.map(({ body }) => ({ success: body })) };
  // If the first answer was not kept, the objects as they are now stand in for it.
  const rebuild = async (ids: readonly string[]): Promise<Answer> => {
    const objects = await writer.present(classes.map((className, i) => ({ className, id: ids[i] ?? '' })));
    return combine(objects.map((object, i) => ({ status: intents[i]?.id ? 200 : 201, body: toWireRow(object, true) })));
  };

  // A repeat is refused by its own commit, so looking first only serves to spare a trigger from running twice.
  const hasTriggers = classes.some((className) => Object.keys(code.triggersOf(className)).length > 0);
  const repeated = hasTriggers && (await receipt?.replay(rebuild));
  if (repeated) return repeated;
  try {
    const written = await writer.write(intents, { alone, receipt, ready: call.ready });
    const answer = combine(intents.map((intent, i) => answerWrite(call, intent, written[i] as Written)));
    receipt?.keep(answer);
    return answer;
  } catch (error) {
    // After a fault the record may be this very attempt's, and a failed look must not turn "unknown" into "refused".
    const first = isRefusal(causeOf(error)) && (await receipt?.replay(rebuild));
    if (first) return first;
    throw error;
  }
}
