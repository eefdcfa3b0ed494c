import { globSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ENTRY_POINTS } from '../support/entry-points.ts';
import { pagesOf } from './links.ts';

export interface Example {
  /** The page or the source file that holds it, and its place there. */
  readonly source: string;
  readonly position: number;
  readonly code: string;
}

const DECLARATION = /^(?:export )?(?:const|let|class|(?:async )?function|interface|type) (\w+|\{[^=]*\}|\[[^=]*\])/gm;
const IMPORT = /^import (?:type )?([^;]*?) from/gm;

/** An example that shows only an option, by the option's name, and the call that it belongs in. */
const OPTIONS = {
  'pages routes storage cache fragments parse': (code) => `defineApp({ ${code} });`,
  'authProviders policy jobs': (code) => `defineApp({ parse: { ${code} } });`,
  'access migrations': (code) => `defineModel({ ...articleDefinition, ${code} });`,
};

function completed(code: string): string {
  const [, option] = /^(\w+)(?:: |\([^)]*\) \{\n)/.exec(code) ?? [];
  const [, complete] = Object.entries(OPTIONS).find(([names]) => names.split(' ').includes(option)) ?? [];
  return complete?.(code) ?? code;
}

/** The TypeScript listings of the manual, and the `@example`s of doc comments. */
export function allExamples(): Example[] {
  const found = (source, pattern) =>
    [...readFileSync(source, 'utf8').matchAll(pattern)].map(([, code], position) => ({ source, position, code }));
  const inComments = globSync('lib/**/*.ts').flatMap((file) => found(file, /\* @example\n(.*?)\*\//gs));
  return [
    ...pagesOf().flatMap((page) => found(page, /^```ts\n(.*?)^```/gms)),
    ...inComments.map((example) => ({ ...example, code: example.code.replace(/^ *\* ?/gm, '') })),
  ];
}

/** A listing that begins with a path in a comment is that file, and others on its page import it by that name. */
export function fileOf({ source, position, code }: Example): string {
  return `${source.replace(/\W/g, '-')}/${/^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `${position}.ts`}`;
}

function namesIn(code: string, pattern: RegExp): string[] {
  const lists = [...code.matchAll(pattern)].map(([, list]) => list.replace(/\w+(:| as )|\btype /g, ''));
  return lists.flatMap((list) => list.match(/\w+/g) ?? []);
}

const ownNames = (code) => [...namesIn(code, DECLARATION), ...namesIn(code, IMPORT)];

/**
 * An example as a module. A name that it leaves open comes from the nearest listing above it, else from `given`,
 * else from the package. Each `actual; // => expected` becomes a check.
 */
export function moduleOf(
  example: Example,
  all: readonly Example[],
  given: { path: string; names: readonly string[] },
): string {
  const { source, position } = example;
  const code = completed(example.code);
  if (!/\/\d+\.ts$/.test(fileOf(example))) return code;
  const earlier = source.endsWith('.md')
    ? all.filter((each) => each.source === source && each.position < position)
    : [];
  const isForClients = /^lib\/(client|orm\/session|store\/remote)\//.test(source);
  const entries = Object.entries(ENTRY_POINTS).toSorted(
    ([a], [b]) => isForClients * ((b === 'selvedge/client') - (a === 'selvedge/client')),
  );
  const places = [
    ...earlier.toReversed().map((each) => [`./${fileOf(each).replace(/^[^/]*\//, '')}`, ownNames(each.code)]),
    [given.path, given.names],
    ...entries,
    [resolve(source), source.endsWith('.ts') ? namesIn(readFileSync(source, 'utf8'), /^export type (\w+)/gm) : []],
  ];
  const own = new Set(ownNames(code));
  const open = [...new Set(code.match(/\b[A-Za-z_]\w*/g))].filter((name) => !own.has(name) && name !== 'default');
  const imports = open.flatMap((name) => {
    const [from] = places.find(([, names]) => names.includes(name)) ?? [];
    return from ? `import { ${name} } from '${from}';` : [];
  });
  const unexported = [...own].filter(
    (name) => !new RegExp(`^export (?!default)(\\w+ )+(\\{[^=]*)?\\b${name}\\b`, 'm').test(code),
  );
  // In tests `selvedge` is the portable entry point, which lacks what only Node has.
  const inNode = code.includes('folderBucket')
    ? code.replace("'selvedge'", `'${resolve('lib/server/node/index.ts')}'`)
    : code;
  const checked = inNode.replace(/^(.*); \/\/ => (.*)$/gm, 'expect<unknown>($1).toEqual($2);');
  return `${imports.join(' ')} import { expect } from 'vitest';\n${checked}\nexport { ${unexported} };\n`;
}
