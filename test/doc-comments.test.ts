import { resolve } from 'node:path';
import { API, SymbolFlags } from 'typescript/sync';
import { afterAll, expect, it } from 'vitest';
import tsconfig from '../tsconfig.json' with { type: 'json' };

/** What a newcomer reaches for first. */
const MAIN = `defineApp defineModel view form html redirect logInForm signUpForm Composer Database Frame Stack
  modelByExample Schema createWorker createLambda withBackend testApp cloudCode App Save Session OfflineStore Registry
  restStore remoteStore generate`.split(/\s+/);

const api = new API();
afterAll(() => api.close());

/** Each export of each entry point, types included, with what an editor shows for it. */
function publicExports() {
  const [project] = api.createSnapshot({ openProjects: [resolve('tsconfig.json')] }).getProjects();
  const { program, checker } = project;
  const entries = [...Object.values(tsconfig.compilerOptions.paths).flat(), 'lib/server/node/index.ts'];
  return entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(resolve(entry)))).map((exported) => {
      const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      return {
        name: exported.name,
        place: `${symbol.declarations[0]?.path.replace(/.*\/lib\//, 'lib/')}: ${exported.name}`,
        comment: checker.getDocumentationCommentOfSymbol(symbol),
        tags: checker.getJsDocTagsOfSymbol(symbol).map(({ name }) => name),
      };
    }),
  );
}

const all = publicExports();

it('gives every public export a doc comment', () => {
  expect([...new Set(all.filter(({ comment }) => !comment).map(({ place }) => place))].sort()).toEqual([]);
});

it('gives the main ones an example', () => {
  expect(MAIN.filter((main) => !all.some(({ name, tags }) => name === main && tags.includes('example')))).toEqual([]);
});
