// RE2 is a sixth of what a Lambda reads at its start, and most requests match no pattern. Filters compile
// synchronously, so `import()` cannot put it off. `require` can.
import { copyFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';

const FILE = 're2js.cjs';
const OUR_IMPORTER = /[\\/]query[\\/]linear-pattern\.[jt]s$/;
const ON_FIRST_USE = `export const RE2JS = { compile: (...given) => require('./${FILE}').RE2JS.compile(...given) };`;

export const patternsApart: Plugin = {
  name: 'patterns-apart',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^re2js$/ }, ({ path, importer }) =>
      OUR_IMPORTER.test(importer) ? { path, namespace: FILE } : undefined,
    );
    onLoad({ filter: /./, namespace: FILE }, () => ({ contents: ON_FIRST_USE }));
    onResolve({ filter: /./, namespace: FILE }, ({ path }) => ({ path, external: true }));
  },
};

/** Puts the engine where a bundle made with `patternsApart` looks for it. */
export function copyPatterns(outdir: string): void {
  copyFileSync(createRequire(import.meta.url).resolve('re2js'), join(outdir, FILE));
}
