import type * as Sdk from '@aws-sdk/client-dynamodb';
import { REQUEST_TIMEOUT_MS } from './limits.ts';

/** The operations in use, each with its input and output. */
export interface Operations {
  GetItem: [Sdk.GetItemInput, Sdk.GetItemOutput];
  BatchGetItem: [Sdk.BatchGetItemInput, Sdk.BatchGetItemOutput];
  Query: [Sdk.QueryInput, Sdk.QueryOutput];
  PutItem: [Sdk.PutItemInput, Sdk.PutItemOutput];
  UpdateItem: [Sdk.UpdateItemInput, Sdk.UpdateItemOutput];
  DeleteItem: [Sdk.DeleteItemInput, Sdk.DeleteItemOutput];
  TransactWriteItems: [Sdk.TransactWriteItemsInput, Sdk.TransactWriteItemsOutput];
}

/** One request to DynamoDB. It gives up after `REQUEST_TIMEOUT_MS`, and its errors have the form of the AWS SDK's. */
export type DynamoApi = <Name extends keyof Operations>(
  operation: Name,
  input: Operations[Name][0],
) => Promise<Operations[Name][1]>;

export type DynamoClient = Pick<Sdk.DynamoDBClient, 'send'> | DynamoApi;

export function apiOf(client: DynamoClient): DynamoApi {
  if (typeof client === 'function') return client;
  let commands: typeof import('./sdk-commands.ts') | undefined;
  return async (operation, input) => {
    // A deployment brings a client of its own, and should not load the SDK.
    commands ??= await import('./sdk-commands.ts');
    const Command = commands[`${operation}Command`] as new (input: object) => Sdk.GetItemCommand;
    return client.send(new Command(input), { abortSignal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  };
}
