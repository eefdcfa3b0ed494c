import { generate } from 'selvedge/grammar';
import { expect, it } from 'vitest';
import * as limits from '../../lib/grammar/limits.ts';
import { gather } from '../../lib/grammar/output.ts';
import { text, times } from '../limits/sizes.ts';

const choice = (count, make) => times(count, make).join('|');
const words = (count) => choice(count, (i) => `'k${i}'`);
const sequence = (count) => "'f' ".repeat(count);
const messagesOf = (...call) => generate(...call).diagnostics.map(({ message }) => message);

/** A grammar that takes `count` reductions to read the empty input. */
function emptyReductions(count) {
  // Reducing the rule at `level` takes 2^(level + 1) - 1 reductions.
  const levels = [];
  for (let left = count - 1; left > 0; left -= 2 ** (levels.at(-1) + 1) - 1) {
    levels.push(Math.floor(Math.log2(left + 1)) - 1);
  }
  const rules = times(levels[0], (i) => `e${i + 1}: e${i} e${i};`);
  return `%% s: ${levels.map((level) => `e${level}`).join(' ')}; e0: ; ${rules.join(' ')}`;
}

it.each([
  ['grammar length', limits.MAX_GRAMMAR_LENGTH, (n) => [`%% s: 'a';`.padEnd(n)]],
  ['name length', limits.MAX_NAME_LENGTH, (n) => [`%% ${text(n)}: 'a';`]],
  ['name length', limits.MAX_NAME_LENGTH, (n) => [`%% s: '${text(n)}';`]],
  ['symbols', limits.MAX_SYMBOLS, (n) => [`%% s: ${words(n - 3)};`]],
  ['rule length', limits.MAX_RULE_LENGTH, (n) => [`%% s: ${sequence(n)};`]],
  ['pattern depth', limits.MAX_PATTERN_DEPTH, (n) => [`%token A /${'('.repeat(n)}a${')+'.repeat(n)}/ %% s: A;`]],
  // The pattern, its letter and the repeat are five parts, and each empty group is two. A bar adds one.
  ['pattern size', limits.MAX_PATTERN_SIZE, (n) => [`%token A /a(){${(n - 8) >> 1}}(|${'|'.repeat(n % 2)})/ %% s: A;`]],
  ['dfa states', limits.MAX_DFA_STATES, (n) => [`%token A /a{${n - 1}}/ %% s: A;`]],
  // p alternatives before k words make pk + 3p + k + 3 items, and each symbol of a sequence one more.
  [
    'items',
    limits.MAX_ITEMS,
    (n) => [`%% s: ${choice(605, (i) => `'p${i}' k`)}|${sequence(n - 499_950)}; k: ${words(822)};`],
  ],
  // Each of k words is reduced before k + 1 tokens, and each other alternative at the end.
  ['actions', limits.MAX_ACTIONS, (n) => [`%% s: k k|${choice(n - 999_002, (i) => `'f' 'k${i}'`)}; k: ${words(999)};`]],
  ['trace tokens', limits.MAX_TRACE_TOKENS, (n) => [`%% s: | s 'a';`, { testInput: 'a '.repeat(n) }]],
])('lets a grammar reach the limit on %s, but not pass it', (_, limit, make) => {
  expect(messagesOf(...make(limit))).toEqual([]);
  expect(messagesOf(...make(limit + 1))).toEqual([expect.stringContaining(`${limit} `)]);
});

it('builds a DFA that takes just under the most steps, and refuses the next larger one', () => {
  // A class of n separate characters takes 2n² + n + 3 steps.
  const most = Math.floor(Math.sqrt(limits.MAX_DFA_STEPS / 2));
  const grammar = (n) => `%token A /[${times(n, (i) => String.fromCodePoint(0x4e00 + 2 * i)).join('')}]/ %% s: A;`;
  expect(messagesOf(grammar(most))).toEqual([]);
  expect(messagesOf(grammar(most + 1))).toEqual([expect.stringContaining(`${limits.MAX_DFA_STEPS} steps`)]);
});

it('prints conflicts up to the limit, and leaves the others to the report', () => {
  const most = limits.MAX_PRINTED_CONFLICTS;
  const count = (within) => within.match(/^Reduce\/reduce/gm).length;
  for (const conflicts of [most, most + 1]) {
    const { diagnostics, report } = generate(`%% s: ${words(conflicts)}|${words(conflicts)};`, { report: true });
    expect([count(diagnostics[0].message), count(report)]).toEqual([most, conflicts]);
    expect(diagnostics[0].message.endsWith('The report lists 1 more.')).toBe(conflicts > most);
  }
});

it('gathers output up to the limit, and no more', () => {
  const line = text(limits.MAX_OUTPUT_LENGTH - 2);
  expect([gather([line, '']).isWhole, gather([line, 'x']).isWhole]).toEqual([true, false]);
});

it('cuts a report of a gigabyte short, and still makes the parser', () => {
  const names = choice(100, (i) => `'${String(i).padEnd(90, 'x')}'`);
  const source = `%% s: ${choice(300, (i) => `'p${i}' k j`)}; k: ${words(300)}; j: ${names};`;
  const { parser, report } = generate(source, { report: true, showlah: true, showFullItemsets: true });
  expect(parser).toBeDefined();
  expect(report.slice(-100)).toMatch(/\nThe rest is left out: it passes 50000000 characters.\n$/);
});

it.each([
  ['a parser', `%type <${text(400_000)}> s %% s: ${words(1900)};`, {}, "The parser's actions pass"],
  [
    'a trace',
    `%token ${text(1000)} 'a' /a/ %% s: | s 'a';`,
    { testInput: 'a '.repeat(1000) },
    'The trace passes 50000000 characters',
  ],
])('refuses %s of a gigabyte', (_, source, options, message) => {
  expect(messagesOf(source, options)).toEqual([expect.stringContaining(message)]);
});

it('follows reductions in a trace up to the limit, and no more', () => {
  const most = limits.MAX_TRACE_STEPS;
  const [under, over] = [most, most + 1].map((count) => messagesOf(emptyReductions(count), { testInput: '' }));
  expect(under.join()).not.toContain('reductions');
  expect(over).toEqual([expect.stringContaining(`${most} reductions`)]);
});
