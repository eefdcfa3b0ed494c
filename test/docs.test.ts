import { readFileSync } from 'node:fs';
import { matchesGlob, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { brokenLinks, pagesOf } from './docs/links.ts';

const pages = pagesOf();
const textOf = (page) => readFileSync(page, 'utf8');

describe('the docs', () => {
  it('link only to headings that exist, and to files that are in the package too', () => {
    const packed = [
      'README.md',
      'LICENSE',
      'package.json',
      ...manifest.files.flatMap((entry) => [entry, `${entry}/**`]),
    ];
    expect(brokenLinks('.', pages, (path) => packed.some((entry) => matchesGlob(path, entry)))).toEqual([]);
  });

  it('are all listed in the contents', () => {
    const listed = (page) => textOf('docs/README.md').includes(`(${relative('docs', page)})`);
    expect(pages.filter((page) => !page.endsWith('README.md') && !listed(page))).toEqual([]);
  });
});
