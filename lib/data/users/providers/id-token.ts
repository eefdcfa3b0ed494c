import type { JWTVerifyGetKey } from 'jose';
import { ConfigError, messageOf, UnavailableError } from '../../../base/errors.ts';
import type { Json } from '../../../base/json.ts';

/** Who signs a provider's ID tokens, and the ids under which it knows the app. */
export interface Issuer {
  readonly provider: string;
  readonly names: readonly string[];
  readonly keysUrl: string;
  readonly appIds: string | readonly string[];
}

/** Without an id to compare, a token for any other app would pass. */
export function audienceOf({ provider, appIds }: Issuer): string[] {
  const ids = [appIds].flat();
  if (ids.length > 0 && ids.every((id) => id && typeof id === 'string')) return ids;
  throw new ConfigError(`Sign-in with ${provider} needs the id under which ${provider} knows your app, as text.`);
}

/** Makes the check of a token's signature, issuer, audience, expiry and subject. It throws the reason for a refusal. */
export function idTokenCheck(issuer: Issuer): (token: Json | undefined, id: string) => Promise<true> {
  let keys: JWTVerifyGetKey | undefined;
  return async (token, id) => {
    const audience = audienceOf(issuer);
    const { createRemoteJWKSet, errors, jwtVerify } = await import('./jose.ts');
    const keyOf: JWTVerifyGetKey = async (...given) => {
      keys ??= createRemoteJWKSet(new URL(issuer.keysUrl));
      try {
        return await keys(...given);
      } catch (error) {
        if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
        throw new UnavailableError(`The keys of ${issuer.provider} could not be fetched: ${messageOf(error)}`);
      }
    };
    const claims = { issuer: [...issuer.names], audience, subject: id, requiredClaims: ['exp'] };
    await jwtVerify(String(token), keyOf, { ...claims, algorithms: ['RS256'] });
    return true;
  };
}
