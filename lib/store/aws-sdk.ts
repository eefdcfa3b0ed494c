// The AWS SDK works out much afresh for each call. A write makes seven calls, and that was most of its CPU.

/** A line of telemetry, a log that nobody reads, and features of S3 that no bucket of ours has. */
const NEEDLESS = ['getUserAgent', 'logger', 's3Express', 'regionRedirect', 'addExpectContinue'];

interface Tunable {
  readonly middlewareStack: { remove(name: string): boolean };
  readonly config: { signer: (scheme?: never) => Promise<unknown>; endpointProvider: (...args: never[]) => unknown };
}

/** For a client that only ever reaches one bucket, or tables of one account and region. */
export function tuned<Client extends Tunable>(client: Client): Client {
  const { config, middlewareStack } = client;
  for (const name of NEEDLESS) middlewareStack.remove(`${name}Middleware`);
  const { signer, endpointProvider } = config;
  let endpoint: unknown;
  let signing: unknown;
  config.endpointProvider = (...args) => (endpoint ??= endpointProvider(...args));
  // The value is kept and not its promise, which on Workers would belong to one request.
  config.signer = async (scheme) => (signing ??= await signer(scheme));
  return client;
}
