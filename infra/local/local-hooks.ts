import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundleForNode } from '../bundle.ts';
import type { Variables } from './runtime.ts';

export const PROJECT_APP = 'functions/app/index.ts';

/** What an app's optional `local.ts` exports. It runs in Node, and is never deployed. */
export interface LocalHooks {
  /** Loads first data, once for each state folder. It runs again if it was interrupted, so it must be idempotent. */
  seed?(context: { env: Variables; progress: (message: string) => void }): Promise<void>;
  /** Starts servers that the app fetches from. `env` is added to the app's variables. */
  startOrigins?(): Promise<{ env: Variables; close(): Promise<void> }>;
}

/** The hooks that lie beside the module `app`, built in the folder `scratch`. */
export async function loadLocalHooks(root: string, app: string, scratch: string): Promise<LocalHooks> {
  const entry = resolve(root, dirname(app), 'local.ts');
  if (!existsSync(entry)) return {};
  return import(pathToFileURL(await bundleForNode({ root }, entry, join(scratch, 'local'))).href);
}
