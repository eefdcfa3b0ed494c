import { messageOf, SelvedgeError } from '../../base/errors.ts';
import type { Log } from '../../base/host.ts';
import { getOwn, isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_IDENTITY_LENGTH } from '../limits.ts';
import type { AuthAttempt, AuthProvider } from '../policy.ts';

/** A user's account at a provider. */
export interface ProviderLink {
  readonly provider: string;
  readonly id: string;
  readonly data: JsonObject;
}

interface Verifiers {
  readonly providers: Readonly<Record<string, AuthProvider>>;
  readonly host: { readonly log: Log };
}

/** The links that `authData` gives, and the providers that it unlinks with `null`. */
export function readAuthData(authData: Json | undefined): { links: ProviderLink[]; unlinked: string[] } {
  if (authData && !isObject(authData)) throw unsupportedService();
  const entries = isObject(authData) ? Object.entries(authData) : [];
  const links = entries.flatMap(([provider, data]) => {
    if (data === null) return [];
    const id = isObject(data) && (typeof data.id === 'string' || typeof data.id === 'number') ? String(data.id) : '';
    if (!isObject(data) || id === '' || id.length > MAX_IDENTITY_LENGTH) throw unsupportedService();
    return [{ provider, id, data }];
  });
  return { links, unlinked: entries.filter(([, data]) => data === null).map(([provider]) => provider) };
}

/** Asks each link's provider, and gives the links as they are to be stored. `known` is the user's `authData` so far. */
export async function verifyLinks(
  { providers, host }: Verifiers,
  links: readonly ProviderLink[],
  known: JsonObject = {},
  stepIfKnown: AuthAttempt['step'] = 'update',
): Promise<ProviderLink[]> {
  const verified: ProviderLink[] = [];
  for (const link of links) {
    const stored = getOwn(known, link.provider) as JsonObject | undefined;
    verified.push(await verifyLink(providers, host.log, link, { stored, step: stored ? stepIfKnown : 'link' }));
  }
  return verified;
}

async function verifyLink(
  providers: Verifiers['providers'],
  log: Log,
  { provider, id, data }: ProviderLink,
  attempt: Omit<AuthAttempt, 'keep'>,
): Promise<ProviderLink> {
  const verify = getOwn(providers, provider);
  if (!verify) throw unsupportedService();
  let kept = data;
  const keep = (fields: JsonObject): void => {
    kept = { ...fields, id };
  };
  try {
    if ((await verify({ ...data, id }, { ...attempt, keep })) === true) return { provider, id, data: kept };
  } catch (error) {
    if (error instanceof SelvedgeError) throw error;
    log('warn', 'parse.provider.failed', { provider, error: messageOf(error) });
  }
  throw new ParseError(CODE.notFound, `${provider} auth is invalid for this user.`);
}

/** `_links` holds each id as text under a unique index, whatever type the client gave it. */
export function linking({ provider, id, data }: ProviderLink): Operation[] {
  return [
    { kind: 'set', path: ['authData', provider], value: data },
    { kind: 'set', path: ['_links', provider], value: id },
  ];
}

export function unlinking(provider: string): Operation[] {
  return ['authData', '_links'].map((field) => ({ kind: 'unset', path: [field, provider] }));
}

export function alreadyLinked(): ParseError {
  return new ParseError(CODE.alreadyLinked, 'this auth is already used');
}

export function unsupportedService(): ParseError {
  return new ParseError(CODE.unsupportedService, 'This authentication method is unsupported.');
}
