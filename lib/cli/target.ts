import { type Options, UsageError } from './command.ts';
import type { Terminal } from './terminal.ts';

/** Spread these into the options of a command that talks to a running app. */
export const targetOptions = {
  url: { type: 'string', description: 'The app (default: SELVEDGE_URL, or the local stack)' },
  'master-key': { type: 'string', value: 'KEY', description: 'Its master key (default: SELVEDGE_MASTER_KEY)' },
  'app-id': { type: 'string', value: 'ID', description: 'Its app id (default: SELVEDGE_APP_ID, or selvedge)' },
} as const satisfies Options;

export interface Target {
  /** With no slash at the end. */
  readonly url: string;
  readonly masterKey: string;
  readonly appId: string;
  /** Whether it is on this machine. */
  readonly local: boolean;
}

export function resolveTarget(
  options: { readonly [Name in keyof typeof targetOptions]?: string | undefined },
  { env, stderr }: Pick<Terminal, 'env' | 'stderr'>,
): Target {
  const url = readUrl(options.url ?? (env.SELVEDGE_URL || `http://127.0.0.1:${env.PORT || 8787}`));
  const local = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  const masterKey = options['master-key'] ?? (env.SELVEDGE_MASTER_KEY || (local ? 'local-master-key' : ''));
  if (!masterKey) {
    throw new UsageError(`${url.origin} needs its master key: set SELVEDGE_MASTER_KEY or pass --master-key.`);
  }
  // Checked here because fetch's own complaint would quote the key.
  if (/[^ -~]/.test(masterKey.trim())) {
    throw new UsageError('The master key has a character that no header can carry. Check how it was copied.');
  }
  if (!local && url.protocol === 'http:') {
    stderr.write(`Warning: the master key travels to ${url.origin} unencrypted. Prefer https.\n`);
  }
  const appId = options['app-id'] ?? (env.SELVEDGE_APP_ID || 'selvedge');
  return { url: url.origin + url.pathname.replace(/\/+$/, ''), masterKey, appId, local };
}

function readUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new UsageError('--url or SELVEDGE_URL must look like https://app.example, with no login and no query.');
  }
  return url;
}
