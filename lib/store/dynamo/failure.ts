import { ConfigError, LimitError, messageOf, UnavailableError } from '../../base/errors.ts';

/** What a failed request tells us. */
export interface DynamoFailure {
  /** The positions of the conditions that did not hold. */
  readonly failed: readonly number[];
  /** Trying again may help. */
  readonly transient: boolean;
  /** The request may have taken effect, or may yet. */
  readonly doubtful: boolean;
  readonly conflict: boolean;
  /** A key or a table has had its units for now. */
  readonly throttled: boolean;
}

/** Others kept writing the same rows. */
export class ContentionError extends UnavailableError {}

interface SdkError {
  readonly name?: string;
  readonly code?: string;
  readonly $metadata?: { readonly httpStatusCode?: number; readonly attempts?: number };
  readonly CancellationReasons?: readonly { readonly Code?: string }[];
}

const THROTTLED = /Throttl|ProvisionedThroughput|RequestLimit/;
const THROTTLED_ADVICE = 'Try again. If a class is often this busy, give it `dynamo:shards`, or index less of it.';
const NEVER_SENT = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|CredentialsProviderError)$/;

export function failureOf(error: unknown): DynamoFailure {
  const { name = '', code = name, $metadata = {}, CancellationReasons }: SdkError = Object(error);
  const { httpStatusCode: status = 0, attempts = 1 } = $metadata;
  const reasons = CancellationReasons?.map(({ Code }) => Code ?? '') ?? [name];
  // A LimitError is the runtime's own: a Worker that has used up its subrequests sends nothing more.
  const isRefusal =
    error instanceof LimitError || (status >= 400 && status < 500 && name !== 'TransactionInProgressException');
  const conflict = reasons.some((reason) => reason.startsWith('TransactionConflict'));
  const throttled = reasons.some((reason) => THROTTLED.test(reason));
  return {
    failed: reasons.flatMap((reason, i) => (reason.startsWith('ConditionalCheckFailed') ? [i] : [])),
    transient: !isRefusal || conflict || throttled,
    // A client that retries by itself hides what became of its earlier attempts.
    doubtful: attempts > 1 || !(isRefusal || NEVER_SENT.test(code)),
    conflict,
    throttled,
  };
}

/** The error for a request that did not take effect. */
export function dynamoRefusalOf(cause: unknown): Error {
  if (cause instanceof LimitError) return cause;
  const { name }: SdkError = Object(cause);
  if (name === 'ResourceNotFoundException') {
    return new ConfigError(`A DynamoDB table is missing: check the tables' names. ${messageOf(cause)}`, { cause });
  }
  const { conflict, throttled } = failureOf(cause);
  const wayOut = throttled ? ` ${THROTTLED_ADVICE}` : '';
  const Refusal = conflict ? ContentionError : UnavailableError;
  return new Refusal(`DynamoDB did not take the request (${name}): ${messageOf(cause)}${wayOut}`, { cause });
}
