import { extname } from 'node:path';

export type Variables = Readonly<Record<string, string>>;

/** An app being served, by workerd or by the Lambda handler. */
export interface Runtime {
  readonly url: string;
  /** Rejects if the runtime ends before it is closed. */
  readonly failure: Promise<never>;
  /** Runs the scheduled job once, and waits for it. */
  scheduled(cron?: string): Promise<void>;
  close(): Promise<void>;
}

/** The suffix of these modules: `.ts` in the checkout, and `.js` once built. */
export const MODULE_SUFFIX = extname(import.meta.url);
