// esbuild gives each set of modules that lazy code shares with the entry point a file of its own. Node finds, reads and
// links those one at a time, which was a tenth of a cold start. Once every lazy module imports them all, they are one set.
import { basename, dirname } from 'node:path';
import { build } from 'esbuild';

export interface OutputFile {
  readonly path: string;
  readonly text: string;
}

const ENTRY = 'index.mjs';
const STATIC_IMPORT = /(?:from|import)"(\.\/chunk-\w+\.mjs)"/g;

/** The same program, with all that its entry point loads at once in two files. */
export async function joinChunks(files: readonly OutputFile[]): Promise<OutputFile[]> {
  const texts = new Map(files.map(({ path, text }) => [basename(path), text]));
  const eager = Array.from(texts.get(ENTRY)?.matchAll(STATIC_IMPORT) ?? [], ([, path]) => `import"${path}";`).join('');
  const { outputFiles } = await build({
    entryPoints: { index: `./${ENTRY}` },
    outdir: dirname(files[0]?.path ?? ''),
    outExtension: { '.js': '.mjs' },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'node', minifyWhitespace: true },
    supported: { 'template-literal': false },
    logLevel: 'silent',
    write: false,
    plugins: [
      {
        name: 'first-pass',
        setup({ onResolve, onLoad }) {
          onResolve({ filter: /./ }, ({ path }) =>
            texts.has(path.slice(2)) ? { path: path.slice(2), namespace: 'built' } : { path, external: true },
          );
          onLoad({ filter: /./, namespace: 'built' }, ({ path }) => ({
            contents: `${texts.get(path)};${path === ENTRY || path.startsWith('chunk-') ? '' : eager}`,
          }));
        },
      },
    ],
  });
  return outputFiles;
}
