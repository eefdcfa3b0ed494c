import type { CommandEntry } from '../command.ts';

/** Every command, in the order of the help. */
export const commands: readonly CommandEntry[] = [
  { name: 'init', summary: 'Make a small app to start from', load: () => import('./init.ts') },
  { name: 'dev', summary: 'Run the app on a local cloud', load: () => import('./dev.ts') },
  { name: 'check', summary: 'Find mistakes in the app, without running it', load: () => import('./check.ts') },
  { name: 'build', summary: 'Build the app for deployment', load: () => import('./build.ts') },
  { name: 'grammar', summary: 'Generate a parser from a grammar file', load: () => import('./grammar.ts') },
  { name: 'stats', summary: 'Measure files, and keep their sizes true in docs', load: () => import('./stats.ts') },
  { name: 'query', summary: 'Run a query, and print a table, JSON or CSV', load: () => import('./query.ts') },
  { name: 'cache', summary: 'List or purge cached fragments', load: () => import('./cache.ts') },
  { name: 'doctor', summary: 'Check a deployment and its permissions', load: () => import('./doctor.ts') },
  { name: 'import', summary: 'Import a file, or copy from a Parse Server', load: () => import('./import.ts') },
  { name: 'export', summary: 'Write a class as JSON, JSON Lines or CSV', load: () => import('./export.ts') },
  { name: 'backfill', summary: 'Fill new indexes, and finish changes of layout', load: () => import('./backfill.ts') },
  { name: 'migrate', summary: "Store old objects in their Model's new shape", load: () => import('./migrate.ts') },
  { name: 'rewind', summary: 'Put data back as it was at an instant', load: () => import('./rewind.ts') },
  { name: 'verify', summary: 'Compare the buckets with the database', load: () => import('./verify.ts') },
  { name: 'restore', summary: 'Rebuild the database from one bucket', load: () => import('./restore.ts') },
];
