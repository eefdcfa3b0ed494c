import { ConfigError } from '../../../base/errors.ts';
import { isObject, type Json } from '../../../base/json.ts';
import { ParseError } from '../../errors.ts';
import type { AuthProvider } from '../../policy.ts';

const STEPS = { link: 'validateSetUp', logIn: 'validateLogin', update: 'validateUpdate' } as const;

/** An adapter that has one of these relies on it to keep something out, or hidden. */
const NOT_OFFERED = ['challenge', 'beforeFind', 'afterFind'];

type Method = (...given: unknown[]) => unknown;
type Adapter = Readonly<Record<string, Method | undefined>>;

/**
 * A custom auth adapter of Parse Server's. Give it what the `auth` option there had under the provider's name.
 *
 * @example
 * defineApp({ parse: { authProviders: { acme: parseAuthAdapter({ module: acmeAdapter, realm: 'shop' }) } } });
 */
export function parseAuthAdapter(options: object): AuthProvider {
  const adapter = adapterIn(options);
  const lacking = NOT_OFFERED.find((name) => adapter[name]);
  const { policy = 'default' } = Object(adapter);
  if (lacking || policy !== 'default') {
    throw new ConfigError(`An auth adapter cannot have ${lacking ?? 'a policy'} here, so this one would not be safe.`);
  }
  if (!adapter.validateAuthData && !Object.values(STEPS).every((name) => adapter[name])) {
    throw new ConfigError(`An auth adapter needs validateAuthData, or all of ${Object.values(STEPS).join(', ')}.`);
  }
  adapter.validateOptions?.(options);
  const { appIds } = Object(options);

  return async (authData, { step, stored, keep }) => {
    try {
      if (appIds) await adapter.validateAppId?.(appIds, authData, options, {});
      const validate = adapter.validateAuthData ?? adapter[STEPS[step]];
      const result = (await validate?.call(adapter, authData, options, {})) as Json;
      // Parse Server would let this in, which cannot be what the adapter meant.
      if (result === false) return false;
      if (isObject(result) && result.doNotSave) keep(stored ?? {});
      else if (isObject(result) && isObject(result.save)) keep(result.save);
      return true;
    } catch (error) {
      const { code, message } = Object(error);
      throw Number.isInteger(code) && !(error instanceof DOMException) ? new ParseError(code, message) : error;
    }
  };
}

/** The adapter itself, or a `module`, `class` or `adapter` that is one or makes one from `options`. */
function adapterIn(given: unknown, options?: unknown): Adapter {
  if (typeof given === 'string') throw new ConfigError(`Import the auth adapter ${given}, and give it as the module.`);
  if (typeof given === 'function') return given.prototype ? Reflect.construct(given, [options]) : given(options);
  const entry = Object(given);
  const inner = entry.module ?? entry.class ?? entry.adapter ?? entry.default;
  return inner ? adapterIn(inner, entry.options ?? options) : entry;
}
