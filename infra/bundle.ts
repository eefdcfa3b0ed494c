import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { ConfigError, messageOf } from '../lib/base/errors.ts';
import type { OutputFile } from './join-chunks.ts';
import { joinChunks } from './join-chunks.ts';
import { MODULE_SUFFIX } from './local/runtime.ts';
import { copyPatterns, patternsApart } from './patterns-apart.ts';

export const WORKER_ENTRY = 'functions/worker.ts';
export const LAMBDA_ENTRY = 'functions/lambda.ts';

/** How both entry points import the app. */
const APP_IMPORT = /^\.\/app\/index\.ts$/;
const SCRIPT_QUERY = /\?script$/;
/** Replaced by a hash of the same length, so that source maps stay true. */
const BUILD_ID_PLACEHOLDER = '__selvedge_build_id__';

/** Bundled CommonJS dependencies still require Node's own modules. */
const NODE_BANNER = {
  js: "import{createRequire as __requireFrom}from'node:module';const require=__requireFrom(import.meta.url);",
};

export interface Project {
  readonly root: string;
  /** A module to run through the entry points in place of the project's own app. */
  readonly app?: string;
  /** For the local stack, which shows errors with their places in the app's own files. */
  readonly sourcemap?: boolean;
}

export function requireEntry(root: string, entry: string): void {
  if (existsSync(join(root, entry))) return;
  throw new ConfigError(`There is no ${entry} in ${root}. Go to an app's folder, or make one with "selvedge init".`);
}

function replaceApp(path: string): Plugin {
  return { name: 'replace-app', setup: ({ onResolve }) => onResolve({ filter: APP_IMPORT }, () => ({ path })) };
}

/** `import text from './menu.ts?script'` gives that module, bundled for browsers. */
function browserScripts(root: string): Plugin {
  return {
    name: 'browser-scripts',
    setup({ onResolve, onLoad, resolve }) {
      onResolve({ filter: SCRIPT_QUERY }, async ({ path, kind, resolveDir }) => {
        const found = await resolve(path.replace(SCRIPT_QUERY, ''), { kind, resolveDir });
        return found.errors.length > 0 ? { errors: found.errors } : { path: found.path, suffix: '?script' };
      });
      onLoad({ filter: /\.[cm]?[jt]sx?$/ }, async ({ path, suffix }) => {
        if (suffix !== '?script') return undefined;
        const options = { ...commonOptions({ root }), minify: true };
        const { outputFiles } = await build({ ...options, entryPoints: [path], write: false });
        return { contents: outputFiles[0]?.text, loader: 'text' };
      });
    },
  };
}

function commonOptions({ root, app }: Project): BuildOptions {
  const tsconfig = join(root, 'tsconfig.json');
  return {
    absWorkingDir: root,
    nodePaths: [join(root, 'node_modules')],
    tsconfig: existsSync(tsconfig) ? tsconfig : undefined,
    bundle: true,
    format: 'esm',
    target: 'es2023',
    logLevel: 'silent',
    loader: { '.css': 'text', '.html': 'text', '.svg': 'text' },
    plugins: [browserScripts(root), ...(app ? [replaceApp(app)] : [])],
  };
}

/** esbuild gives a CommonJS module in a file of its own only a default export, where Node gives its names too. */
function withNamedExports(code: string, { inputs, outputs }: Metafile): string {
  return Object.entries(outputs)
    .filter(([, { entryPoint }]) => entryPoint && inputs[entryPoint]?.format === 'cjs')
    .map(([path]) => `import("./${basename(path)}")`)
    .reduce(
      (text, call) => text.replaceAll(call, `${call}.then((module) => ({ ...module.default, ...module }))`),
      code,
    );
}

/** Builds in memory, with the global SELVEDGE_BUILD_ID set to a hash of the code. Cached views are keyed by it. */
export async function bundle(options: BuildOptions): Promise<OutputFile[]> {
  const define = { SELVEDGE_BUILD_ID: JSON.stringify(BUILD_ID_PLACEHOLDER) };
  const { outputFiles, metafile } = await build({ ...options, define, write: false, metafile: true }).catch((cause) => {
    throw new ConfigError(messageOf(cause), { cause });
  });
  const hash = createHash('sha256');
  for (const { path, contents } of outputFiles) if (!path.endsWith('.map')) hash.update(contents);
  const id = hash.digest('hex').slice(0, BUILD_ID_PLACEHOLDER.length);
  return outputFiles.map(({ path, text }) => ({
    path,
    text: withNamedExports(text, metafile).replaceAll(BUILD_ID_PLACEHOLDER, id),
  }));
}

function writeFiles(files: readonly OutputFile[]): void {
  for (const { path, text } of files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
}

/** A Worker has no `require`, with which the Parse SDK and CommonJS Cloud Code ask for Node's own modules. */
const requiredBuiltIns: Plugin = {
  name: 'required-built-ins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(node:)?[a-z_/]+$/ }, ({ path, kind }) =>
      kind === 'require-call' && isBuiltin(path) ? { path, namespace: 'built-in' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule(${JSON.stringify(path)});`,
    }));
  },
};

export function workerOptions(project: Project): BuildOptions {
  const { plugins = [], ...common } = commonOptions(project);
  return {
    ...common,
    plugins: [...plugins, requiredBuiltIns],
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:*', 'cloudflare:*'],
    // The AWS SDK's browser build parses XML with DOMParser, which workerd lacks.
    alias: { '@aws-sdk/xml-builder': '@aws-sdk/xml-builder/dist-cjs/index.js' },
  };
}

export async function bundleWorker(project: Project, outfile: string): Promise<void> {
  writeFiles(await bundle({ ...workerOptions(project), entryPoints: [WORKER_ENTRY], outfile, sourcemap: true }));
}

/**
 * Fills `outdir` with a module for Node or Lambda that needs nothing installed, and gives its path. What it imports
 * dynamically goes into files of its own, so that a cold start does not read it.
 */
export async function bundleForNode(project: Project, entry: string, outdir: string): Promise<string> {
  rmSync(outdir, { recursive: true, force: true });
  const { plugins = [], ...common } = commonOptions(project);
  const files = await bundle({
    ...common,
    plugins: [...plugins, patternsApart],
    entryPoints: { index: entry },
    outdir,
    outExtension: { '.js': '.mjs' },
    platform: 'node',
    splitting: true,
    sourcemap: project.sourcemap,
    // Names stay, for stack traces. `keepNames` would instead set one on every closure, each time that it is made.
    minifySyntax: true,
    minifyWhitespace: true,
    // esbuild cannot escape a tagged template, and one character past ASCII slows the reading of the whole file.
    supported: { 'template-literal': false },
    // The AWS SDK can only be tree-shaken in its ES module form.
    mainFields: ['module', 'main'],
    banner: NODE_BANNER,
  });
  writeFiles(project.sourcemap ? files : await joinChunks(files));
  copyPatterns(outdir);
  return join(outdir, 'index.mjs');
}

/** Writes a module that exports an app and `checkDefinition`. Gives its path, and the files that went into it. */
export async function bundleForCheck(
  project: Project,
  app: string,
  outdir: string,
): Promise<{ file: string; inputs: string[] }> {
  const check = fileURLToPath(new URL(`../lib/server/check/check-app${MODULE_SUFFIX}`, import.meta.url));
  const contents = `export { default as app } from './${app}'; export { checkDefinition } from ${JSON.stringify(check)};`;
  const file = join(outdir, 'check.mjs');
  const { metafile } = await build({
    ...commonOptions(project),
    stdin: { contents, resolveDir: project.root },
    outfile: file,
    platform: 'node',
    mainFields: ['module', 'main'],
    external: ['cloudflare:*'],
    banner: NODE_BANNER,
    metafile: true,
  }).catch((cause) => {
    throw new ConfigError(messageOf(cause), { cause });
  });
  return { file, inputs: Object.keys(metafile.inputs).filter((path) => !path.includes('?')) };
}
