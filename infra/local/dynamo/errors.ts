import type { Reply } from '../service.ts';

/** A refusal in DynamoDB's wire form. dynalite's own errors have the same two properties. */
export interface Refusal extends Error {
  readonly statusCode: number;
  readonly body: { readonly __type: string; readonly [field: string]: unknown };
}

export function refusal(type: string, message: string, fields: object = {}): Refusal {
  const body = { __type: `com.amazonaws.dynamodb.v20120810#${type}`, message, ...fields };
  return Object.assign(new Error(message), { statusCode: 400, body });
}

export function invalid(message: string): Refusal {
  return refusal('ValidationException', message);
}

export function isRefusal(error: unknown, type = ''): error is Refusal {
  return error instanceof Error && 'body' in error && (error as Refusal).body.__type.endsWith(type);
}

/** A transaction's refusal, with one reason for each of its actions. */
export function cancellation(reasons: readonly { readonly Code: string }[]): Refusal {
  const codes = reasons.map(({ Code }) => Code).join(', ');
  const message = `Transaction cancelled, please refer cancellation reasons for specific reasons [${codes}]`;
  return refusal('TransactionCanceledException', message, { CancellationReasons: reasons });
}

export function jsonReply(status: number, body: unknown): Reply {
  return { status, headers: { 'content-type': 'application/x-amz-json-1.0' }, body: JSON.stringify(body) };
}
