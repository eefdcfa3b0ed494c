import * as fc from 'fast-check';
import { DateFieldProcessor } from 'selvedge';
import { expect, it } from 'vitest';
import { parseDuration } from '../../lib/base/duration.ts';
import { readIsoDate } from '../../lib/base/iso-date.ts';
import { readTemplate } from '../../lib/cli/stats/template.ts';
import { readStoredSchedule, scheduleOf } from '../../lib/data/jobs/schedule.ts';
import { readChanges } from '../../lib/data/write/notation.ts';
import { compileExpression } from '../../lib/parse/aggregate/expression.ts';
import { readRelativeTime } from '../../lib/parse/read/relative-time.ts';
import { readCursor, writeCursor } from '../../lib/query/cursor.ts';
import { compileTextSearch, searchScore } from '../../lib/query/text-search.ts';
import { readCellDate } from '../../lib/transfer/csv/dates.ts';
import { readNumber } from '../../lib/transfer/csv/numbers.ts';
import { damaged, forAll, soup, unlessRefused } from './inputs.ts';

const HUGE = '9'.repeat(400);
const date = fc.date({ min: new Date('1000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });

/** JSON whose keys and texts are a format's own words. */
function jsonOf(words) {
  const word = fc.constantFrom(...words, '__proto__', 'constructor');
  const { json } = fc.letrec((tie) => ({
    json: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(word, fc.constantFrom(null, true, 0, -1, 2.5, 1e308)),
      fc.array(tie('json'), { maxLength: 3 }),
      fc.dictionary(word, tie('json'), { minKeys: 1, maxKeys: 2 }),
    ),
  }));
  return json;
}

it('reads a duration or a relative time as a finite one, or refuses it', () =>
  forAll(soup(...'019. -e', HUGE, 'ms', 'y', 'in ', ' ago', ' days', ' secs', 'now'), async (text) => {
    expect((await unlessRefused(() => parseDuration(text, 'cache'))) ?? 0).toSatisfy(
      (ms) => Number.isFinite(ms) && ms >= 0,
    );
    const time = await unlessRefused(() => readRelativeTime(text, 0));
    if (time) expect(new Date(time.iso).toISOString()).toBe(time.iso);
  }));

it('reads back every ISO date, and keeps the day of any that it takes', () =>
  forAll(date, damaged('2024-02-29T12:30:45.678Z'), async (given, text) => {
    expect([readIsoDate(given.toISOString()), new Date(readCellDate(given.toISOString(), 'dmy'))]).toEqual([
      given,
      given,
    ]);
    if (text.endsWith('Z'))
      expect(readIsoDate(text)?.toISOString().slice(0, 10) ?? text.slice(0, 10)).toBe(text.slice(0, 10));
  }));

it('reads a cell as a valid date or a finite number, or as neither', () => {
  const words = [...'019,./-: ()+eT', '2024', '31', 'Feb', ' PM', 'GMT', HUGE];
  return forAll(
    fc.oneof(soup(...words), damaged('31 Jan 2024 11:59:30 PM +01:00')),
    fc.double({ noNaN: true, min: -1e15, max: 1e15 }),
    async (cell, number) => {
      for (const order of ['dmy', 'mdy']) expect(new Date(readCellDate(cell, order) ?? 0).toJSON()).not.toBeNull();
      for (const mark of '.,') expect(readNumber(cell, mark) ?? 0).toSatisfy(Number.isFinite);
      expect(readNumber(String(number), '.')).toBe(number + 0);
    },
  );
});

it('takes a date format or refuses it, and then reads a date in it or refuses that', () =>
  forAll(
    soup('yyyy', 'MM', 'M', 'dd', 'HH', 'XXX', "'T'", ...`'/-.(?<y>`),
    damaged('2024/02/29'),
    async (format, text) => {
      const read = await unlessRefused(() => new DateFieldProcessor({ formats: [`yyyy${format}`] }).process(text));
      if (read) expect(read.toJSON()).not.toBeNull();
    },
  ));

it('reads back a cursor, and refuses a damaged one or reads it as a list', () =>
  forAll(
    fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.integer())),
    damaged(writeCursor(['é', 1])),
    async (position, text) => {
      expect(readCursor(writeCursor(position))).toEqual(position);
      expect((await unlessRefused(() => readCursor(text))) ?? []).toBeInstanceOf(Array);
    },
  ));

it('scores any word search, and never finds a text with an excluded word', () => {
  const words = soup('a', 'é', 'E', '"', '-', ' ', '*', '\u0301');
  return forAll(words, words, async (term, text) => {
    expect(searchScore({ term }, [text])).toSatisfy((score) => score >= 0 && Number.isFinite(score));
    expect(compileTextSearch({ term: `-never ${term}` })(`never ${text}`)).toBe(false);
  });
});

it('evaluates any aggregate expression or refuses it', () => {
  const operators =
    '$add $divide $concat $cond $ifNull $size $sum $year $substr $toUpper $literal $eq $in $arrayElemAt $dateToString';
  const document = { a: 1, list: [1, { b: 'x' }], when: { __type: 'Date', iso: '2024-02-29T00:00:00.000Z' } };
  return forAll(
    jsonOf([...operators.split(' '), '$a', '$list.b', '$when', '$$ROOT', '$', 'if', 'date']),
    async (source) => {
      const value = await unlessRefused(() => compileExpression(source)(document));
      expect(JSON.parse(JSON.stringify([value ?? null]))).toEqual([value === 0 ? 0 : (value ?? null)]);
    },
  );
});

it("reads any change in Parse's notation or refuses it", () => {
  const kinds = [
    'Delete',
    'Increment',
    'Add',
    'AddUnique',
    'Remove',
    'AddRelation',
    'RemoveRelation',
    'Batch',
    'SetOnInsert',
  ];
  const json = jsonOf(['__op', 'amount', 'objects', 'ops', ...kinds]);
  const change = fc.record(
    { __op: fc.constantFrom(...kinds), amount: json, objects: json, ops: json },
    { requiredKeys: ['__op'] },
  );
  return forAll(fc.oneof(json, change), async (value) => {
    const changes = await unlessRefused(() => readChanges({ field: value }));
    for (const { path } of changes?.operations ?? []) expect(path).toEqual(['field']);
  });
});

it('splits a stats template with none of its text lost, or refuses it', () =>
  forAll(soup('{{', '}}', '{{=', '{{-', '{', '}', 'a', ' ', '\n'), async (source) => {
    const parts = await unlessRefused(() => readTemplate(source));
    const letters = (text) => text.replace(/[^a-z]/g, '');
    if (parts) expect(letters(parts.map(({ text, code }) => text ?? code).join(''))).toBe(letters(source));
  }));

it("reads a job's schedule as whole times, or refuses it", () => {
  const text = fc.oneof(soup(...'019:.Z', HUGE, 'm', 'd'), damaged('06:30:00.000Z'));
  return forAll(text, text, damaged('2024-02-29T12:30:00Z'), async (every, at, startAfter) => {
    const stored = () => readStoredSchedule({ startAfter, timeOfDay: at, repeatMinutes: every });
    for (const read of [stored, () => scheduleOf({ every, at })]) {
      const { first = 0, everyMs = 60_000 } = (await unlessRefused(read)) ?? {};
      expect([first, everyMs]).toSatisfy((times) => times.every(Number.isInteger) && everyMs > 0);
    }
  });
});
