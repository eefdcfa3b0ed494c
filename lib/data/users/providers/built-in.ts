import { hmacHex } from '../../../base/bytes.ts';
import { UnavailableError } from '../../../base/errors.ts';
import type { AuthProvider } from '../../policy.ts';
import { audienceOf, type Issuer, idTokenCheck } from './id-token.ts';

/** As long as jose waits for a provider's keys. */
const GRAPH_TIMEOUT_MS = 5000;

/** For `appleSignIn` and `googleSignIn`. */
export interface SignInOptions {
  /** Each id under which the provider knows your app. A token that was issued to any other is refused. */
  readonly clientId: string | readonly string[];
  /** Where the provider publishes its keys. For tests. */
  readonly keysUrl?: string;
}

/** For `facebookSignIn`. */
export interface FacebookOptions extends Pick<SignInOptions, 'keysUrl'> {
  /** Your Facebook apps. A token that was issued to any other is refused. */
  readonly appIds: readonly string[];
  /** Needed if the app has "Require App Secret" turned on. */
  readonly appSecret?: string;
  /** The origin of the Graph API. For tests. */
  readonly graphUrl?: string;
}

/**
 * Sign in with Apple, for `authData: { apple: { id, token } }`.
 *
 * @example
 * defineApp({ parse: { authProviders: { apple: appleSignIn({ clientId: 'com.example.app' }) } } });
 */
export function appleSignIn({
  clientId: appIds,
  keysUrl = 'https://appleid.apple.com/auth/keys',
}: SignInOptions): AuthProvider {
  const check = idTokenCheck({ provider: 'Apple', names: ['https://appleid.apple.com'], keysUrl, appIds });
  return ({ token, id }) => check(token, id);
}

/**
 * Sign in with Google, for `authData: { google: { id, id_token } }`.
 *
 * @example
 * defineApp({ parse: { authProviders: { google: googleSignIn({ clientId: [webClientId, iosClientId] }) } } });
 */
export function googleSignIn({
  clientId: appIds,
  keysUrl = 'https://www.googleapis.com/oauth2/v3/certs',
}: SignInOptions): AuthProvider {
  const names = ['https://accounts.google.com', 'accounts.google.com'];
  const check = idTokenCheck({ provider: 'Google', names, keysUrl, appIds });
  return ({ id_token, id }) => check(id_token, id);
}

/**
 * Facebook Login, for `authData: { facebook: { id, access_token } }`, and Limited Login, for `{ id, token }`.
 *
 * @example
 * defineApp({ parse: { authProviders: { facebook: facebookSignIn({ appIds: ['1234567890'] }) } } });
 */
export function facebookSignIn({
  appIds,
  appSecret,
  keysUrl = 'https://www.facebook.com/.well-known/oauth/openid/jwks/',
  graphUrl = 'https://graph.facebook.com',
}: FacebookOptions): AuthProvider {
  const issuer: Issuer = { provider: 'Facebook', names: ['https://www.facebook.com'], keysUrl, appIds };
  const check = idTokenCheck(issuer);
  return async ({ token, access_token, id }) => {
    if (token) return check(token, id);
    const audience = audienceOf(issuer);
    if (!access_token || typeof access_token !== 'string') return false;
    // An access token cannot be read, so Facebook is asked whose it is, and which app's.
    const query = new URLSearchParams({ fields: 'id', access_token });
    if (appSecret) query.set('appsecret_proof', await hmacHex(appSecret, access_token));
    const [user, app] = await Promise.all(['me', 'app'].map((node) => idAt(new URL(`/${node}?${query}`, graphUrl))));
    return user === id && audience.some((appId) => appId === app);
  };
}

/** No error quotes the address, which holds the token. */
async function idAt(url: URL): Promise<unknown> {
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(GRAPH_TIMEOUT_MS) }).catch(
    () => {},
  );
  const body = await response?.json().catch(() => {});
  if (!response || !body || response.status >= 500) throw new UnavailableError('Facebook did not answer.');
  if (!response.ok) throw new Error(`Facebook refused the token, with its code ${body.error?.code}.`);
  return body.id;
}
