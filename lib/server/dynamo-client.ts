import { DynamoDBClient, type DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import { utf8 } from '../base/bytes.ts';
import { tuned } from '../store/aws-sdk.ts';
import { SigningHash } from './signing-hash.ts';

interface Exchange {
  readonly input: object;
  output?: object;
}

/** A client that sends each call once. The Store retries, and knows which requests may be sent twice. */
export function dynamoClient(config: DynamoDBClientConfig): DynamoDBClient {
  const client = tuned(new DynamoDBClient({ ...config, sha256: SigningHash, maxAttempts: 1, cacheMiddleware: true }));
  // The signer finds its place by this name.
  client.middlewareStack.add((next) => next, {
    step: 'finalizeRequest',
    priority: 'high',
    name: 'retryMiddleware',
    override: true,
  });
  return client;
}

/**
 * The Store's rows hold no binary values, so they are DynamoDB's JSON as they stand, and the SDK need not walk them by
 * its schemas. It still addresses and signs each call, and reads each refusal.
 */
export function storeClient(client: DynamoDBClient): Pick<DynamoDBClient, 'send'> {
  const exchanges = new WeakMap<object, Exchange>();
  client.middlewareStack.add(
    (next) => (args) => {
      const exchange = exchanges.get(args.input);
      if (exchange) (args.request as { body: unknown }).body = utf8(JSON.stringify(exchange.input));
      return next(args);
    },
    { step: 'build', priority: 'high' },
  );
  client.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const exchange = exchanges.get(args.input);
      const response = result.response as { statusCode: number; body: unknown };
      if (!exchange || response.statusCode !== 200) return result;
      const { body } = response;
      const bytes = body instanceof Uint8Array ? body : await client.config.streamCollector(body);
      exchange.output = JSON.parse(new TextDecoder().decode(bytes));
      response.body = new Uint8Array();
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  // A call with options makes the SDK build its middleware anew. The Store's only one is a deadline, which the handler keeps.
  async function send(command: Parameters<DynamoDBClient['send']>[0]): Promise<unknown> {
    const exchange: Exchange = { input: command.input };
    const input = {};
    exchanges.set(input, exchange);
    // The Store sends the same command again after a failure, so it must keep its own input.
    await client.send(Object.assign(Object.create(command), { input }));
    return exchange.output;
  }
  return { send } as Pick<DynamoDBClient, 'send'>;
}
