import { hash } from 'node:crypto';
import type { Engine, Input } from './engine.ts';
import { cancellation, invalid, isRefusal, refusal } from './errors.ts';
import {
  type Item,
  itemBytes,
  MAX_TOKEN_LENGTH,
  MAX_TRANSACTION_ACTIONS,
  MAX_TRANSACTION_BYTES,
  READ_UNIT_BYTES,
  TOKEN_LIFETIME_MS,
  WRITE_UNIT_BYTES,
} from './limits.ts';

export const TOKEN_PREFIX = 'token/';

/** The plain operation whose rules each kind of action follows. */
type Kinds = Readonly<Record<string, string>>;
const WRITES: Kinds = { Put: 'PutItem', Update: 'UpdateItem', Delete: 'DeleteItem', ConditionCheck: 'DeleteItem' };
const READS: Kinds = { Get: 'GetItem' };

interface Action {
  readonly kind: string;
  readonly operation: string;
  readonly request: Input;
  readonly validated: Input;
  readonly location: string;
  readonly before: Item | undefined;
}

interface Reason {
  readonly Code: string;
  readonly Message?: string;
  readonly Item?: Item;
}

export interface Token {
  readonly digest: string;
  readonly usedAt: number;
}

function readAction(engine: Engine, entry: Record<string, Input>, kinds: Kinds): Action {
  const [[kind, request] = ['', {}], ...others] = Object.entries(entry);
  const operation = Object.hasOwn(kinds, kind) && kinds[kind];
  if (!operation || others.length > 0) {
    throw invalid(`TransactItems can only contain one of ${Object.keys(kinds).join(', ')}`);
  }
  if (kind === 'ConditionCheck' && !request.ConditionExpression) throw invalid('ConditionExpression must not be null');
  if (kind === 'Update' && !request.UpdateExpression) throw invalid('UpdateExpression must not be null');
  const validated = engine.validate(operation, request);
  const location = engine.locate(validated);
  return { kind, operation, request, validated, location, before: engine.ledger.get(location) };
}

function readActions(engine: Engine, { TransactItems: entries }: Input, kinds: Kinds): Action[] {
  if (!Array.isArray(entries) || entries.length === 0 || entries.length > MAX_TRANSACTION_ACTIONS) {
    throw invalid(`TransactItems must have length from 1 to ${MAX_TRANSACTION_ACTIONS}`);
  }
  const actions = entries.map((entry) => readAction(engine, entry, kinds));
  if (new Set(actions.map(({ location }) => location)).size < actions.length) {
    throw invalid('Transaction request cannot include multiple operations on one item');
  }
  return actions;
}

function checkTotalSize(items: readonly (Item | undefined)[]): void {
  if (items.reduce((total, item) => total + itemBytes(item), 0) > MAX_TRANSACTION_BYTES) {
    throw invalid('Transaction request cannot be larger than 4 MB');
  }
}

/** What a failed condition reports besides its code: the item, if the request asked for it. */
export function failedItem(request: Input, item: Item | undefined): { Item?: Item } {
  return request.ReturnValuesOnConditionCheckFailure === 'ALL_OLD' ? { Item: item } : {};
}

function attempt(engine: Engine, { kind, operation, request, validated, before }: Action): Reason {
  try {
    if (kind === 'ConditionCheck') engine.checkCondition(validated, before);
    else engine.run(operation, validated);
    return { Code: 'None' };
  } catch (error) {
    if (isRefusal(error, 'ConditionalCheckFailedException')) {
      return { Code: 'ConditionalCheckFailed', Message: error.message, ...failedItem(request, before) };
    }
    if (kind === 'Update' && isRefusal(error)) return { Code: 'ValidationError', Message: error.message };
    throw error;
  }
}

/** Each item is charged twice, to prepare and to commit, by the larger of its sizes before and after. */
function capacity(engine: Engine, input: Input, actions: readonly Action[], use: 'Read' | 'Write'): Input {
  if (input.ReturnConsumedCapacity !== 'TOTAL' && input.ReturnConsumedCapacity !== 'INDEXES') return {};
  const units = new Map<unknown, number>();
  for (const { request, location, before } of actions) {
    const bytes = Math.max(1, itemBytes(before), itemBytes(engine.ledger.get(location)));
    const charge = 2 * Math.ceil(bytes / (use === 'Read' ? READ_UNIT_BYTES : WRITE_UNIT_BYTES));
    units.set(request.TableName, (units.get(request.TableName) ?? 0) + charge);
  }
  return {
    ConsumedCapacity: [...units].map(([TableName, CapacityUnits]) => ({
      TableName,
      CapacityUnits,
      [`${use}CapacityUnits`]: CapacityUnits,
    })),
  };
}

/** Records the request's token. False if the same request already went through under it. */
function claimToken(engine: Engine, { ClientRequestToken: name, TransactItems }: Input, now: number): boolean {
  if (name === undefined) return true;
  if (typeof name !== 'string' || name === '' || name.length > MAX_TOKEN_LENGTH) {
    throw invalid(`ClientRequestToken must have length from 1 to ${MAX_TOKEN_LENGTH}`);
  }
  const digest = hash('sha256', JSON.stringify(TransactItems), 'base64');
  const earlier = engine.ledger.get<Token>(TOKEN_PREFIX + name);
  if (!earlier || now - earlier.usedAt >= TOKEN_LIFETIME_MS) {
    engine.ledger.set(TOKEN_PREFIX + name, { digest, usedAt: now } satisfies Token);
    return true;
  }
  if (earlier.digest === digest) return false;
  throw refusal('IdempotentParameterMismatchException', 'The ClientRequestToken was used with a different request');
}

/** Must run inside one commit of the Ledger: a refusal undoes the actions before it, and the token. */
export function transactWriteItems(engine: Engine, input: Input, now: number): Input {
  const actions = readActions(engine, input, WRITES);
  if (!claimToken(engine, input, now)) return capacity(engine, input, actions, 'Read');
  const reasons = actions.map((action) => attempt(engine, action));
  checkTotalSize(actions.map(({ location, validated }) => engine.ledger.get(location) ?? (validated.Key as Item)));
  if (reasons.some(({ Code }) => Code !== 'None')) throw cancellation(reasons);
  return capacity(engine, input, actions, 'Write');
}

export function transactGetItems(engine: Engine, input: Input): Input {
  const actions = readActions(engine, input, READS);
  checkTotalSize(actions.map(({ before }) => before));
  const Responses = actions.map(({ operation, validated }) => engine.run(operation, validated));
  return { Responses, ...capacity(engine, input, actions, 'Read') };
}
