import type { CommandEntry } from '../command.ts';

/** Every command, in the order of the help. */
export const commands: readonly CommandEntry[] = [
  { name: 'grammar', summary: 'Generate a parser from a grammar file', load: () => import('./grammar.ts') },
];
