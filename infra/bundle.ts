import type { BuildOptions } from 'esbuild';

/** As in wrangler.toml. */
export const COMPATIBILITY_DATE = '2026-12-01';

const COMMON = { bundle: true, format: 'esm', target: 'es2023', keepNames: true, logLevel: 'silent' } as const;

/** Resolves modules as wrangler does, for the tools that run a Worker without it. */
export const WORKER_BUNDLE: BuildOptions = {
  ...COMMON,
  conditions: ['workerd', 'worker', 'browser'],
  external: ['node:*', 'cloudflare:*'],
  // The SDK's browser parser needs a DOMParser, which workerd lacks.
  alias: { '@aws-sdk/xml-builder': '@aws-sdk/xml-builder/dist-cjs/index.js' },
};

export const NODE_BUNDLE: BuildOptions = {
  ...COMMON,
  platform: 'node',
  // The AWS SDK can only be tree-shaken in its ES module form.
  mainFields: ['module', 'main'],
  // Bundled CommonJS dependencies still require Node's own modules.
  banner: {
    js: "import{createRequire as __requireFrom}from'node:module';const require=__requireFrom(import.meta.url);",
  },
};
