import type { Readable, Writable } from 'node:stream';

/** All that a command may take from its process. Tests pass their own. */
export interface Terminal {
  readonly stdin: Readable & { readonly isTTY?: boolean };
  /** Results only, so that they can be piped. */
  readonly stdout: Writable;
  /** Progress, questions, warnings and errors. */
  readonly stderr: Writable & { readonly isTTY?: boolean };
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly cwd: string;
}

/** Spells out control characters other than tabs and line feeds, so that stored text cannot steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
