import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';

/** What a browser bundle of `contents` holds. A Node built-in would fail the build. */
async function bundle(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: process.cwd() },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    write: false,
    logLevel: 'silent',
  });
  return outputFiles[0].text;
}

const only = (names) => `export { ${names} } from 'selvedge/client';`;

describe('importing', () => {
  it('leaves nothing in a bundle but what is used', async () => {
    expect((await bundle(only('SelvedgeError'))).length).toBeLessThan(120);
  });

  it('touches no global, timer or source of randomness', async () => {
    const { runInNewContext } = await import('node:vm');
    const code = await bundle(
      "import * as client from 'selvedge/client'; import * as rpc from 'selvedge/rpc'; report(client, rpc);",
    );
    const names = [];
    // A new context has the language's own globals, and none of the web's or Node's.
    const context = { report: (...modules) => names.push(...modules.flatMap(Object.keys)) };
    runInNewContext(`(() => {${code}})()`, context);
    expect(names).toEqual(expect.arrayContaining(['App', 'Session', 'api']));
    expect(Object.keys(context)).toEqual(['report']);
  });
});
