import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const PAGE = new URL('../../docs/reference/limits.md', import.meta.url);
const UNITS = {
  KiB: 2 ** 10,
  MiB: 2 ** 20,
  characters: 1,
  each: 1,
  ms: 1,
  seconds: 1000,
  minutes: 60_000,
  days: 86_400_000,
};

const sections = readFileSync(PAGE, 'utf8').split('\n## ').slice(1);

function amountOf(figure) {
  const [, digits, unit] = /^(?:[Aa]bout )?([\d,]+)(?: (\w+))?$/.exec(figure);
  return Number(digits.replaceAll(',', '')) * (unit ? UNITS[unit] : 1);
}

it.each(sections.map((text) => [text.split('\n')[0], text]))(
  'states the figures of the code under "%s"',
  async (_, text) => {
    const links = [...text.matchAll(/\((\S+limits\.ts)\)/g)].map(([, path]) => new URL(path, PAGE).pathname);
    const module = Object.assign({}, ...(await Promise.all(links.map((path) => import(path)))));
    const constants = { ...module, ...module.DEFAULT_LIMITS };
    const [table] = /(?<=\| Constant \|\n.*\n)(\|.*\n)+/.exec(text);
    for (const row of table.trim().split('\n')) {
      const [figures, names] = row.split(' | ').slice(1);
      const values = names.match(/\w+/g).flatMap((name) => {
        const value = constants[name];
        return value?.failed ? [value.failed, value.started] : value;
      });
      expect(figures.split('; ').map(amountOf), row).toEqual(values);
    }
  },
);
