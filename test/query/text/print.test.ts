import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dateValue, geoPoint, pointer } from '../../../lib/model/tagged.ts';
import { accumulators } from '../../../lib/query/aggregate/accumulators.ts';
import { compileFilter } from '../../../lib/query/evaluate.ts';
import { nativePatterns } from '../../../lib/query/pattern.ts';
import { and, not, or } from '../../../lib/query/query.ts';
import { parseStatement, printQuery, printStatement } from '../../../lib/query/text/index.ts';
import { anyData, anyFilter, stored } from '../../support/objects.ts';

const grammar = readFileSync(new URL('../../../lib/query/text/query.y', import.meta.url), 'utf8');
const keywords = [...new Set(Array.from(grammar.matchAll(/'([a-z]+)'/g), ([, word]) => word))];

const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(...'a\'"`\\/.:*0\n\r\u2028 ') }),
  fc.string({ unit: 'binary' }),
);
const name = fc.oneof(fc.constantFrom(...keywords, 'NOT', '0', '01', '__proto__', 'count', 'distance'), text);
const some = (item, minLength = 1) => fc.array(item, { minLength, maxLength: 3 });
const path = some(name);
const between = (min, max) => fc.double({ min, max, noNaN: true });
const point = fc.tuple(between(-90, 90), between(-180, 180)).map((pair) => geoPoint(...pair));
const value = fc.oneof(
  fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
  text,
  point,
  fc.date({ noInvalidDate: true }).map(dateValue),
  fc.tuple(text, text).map((pair) => pointer(...pair)),
  fc.constantFrom({ __type: 'Date', iso: '2020-01-01' }, { ...pointer('A', 'b'), more: 1 }, { iso: 'x' }, -0),
);
const yes = fc.constant(true);
const record = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required) });
const kind = (kinds, fields, optional) => record({ kind: fc.constantFrom(...kinds.split(' ')), ...fields }, optional);

const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(
      kind('eq lt lte gt gte', { path, value }),
      kind('in containedBy', { path, values: some(value, 0) }),
      kind('exists', { path }),
      kind('regex', { path, pattern: text, flags: fc.constantFrom('', 'i', 'msx') }),
      kind('text', { path, term: text }, { caseSensitive: yes, diacriticSensitive: yes }),
      kind('withinSphere', { path, center: point, radians: between(0, 4) }),
      kind('withinBox', { path, southwest: point, northeast: point }),
      kind('withinPolygon', { path, vertices: fc.array(point, { minLength: 3 }) }),
      kind('containsPoint', { path, point }),
      kind('readableBy', { principals: some(text, 0) }),
    ),
    tie('filter').map(not),
    some(tie('filter'), 0).map(and),
    some(tie('filter'), 0).map(or),
  ),
}));
const paging = { skip: fc.nat(), limit: fc.maxSafeNat() };

describe('printing', () => {
  it('gives text that parses to the same Query', async () => {
    const order = some(record({ path }, { descending: yes, from: point }));
    const rest = { filter, order, after: text, keys: some(path, 0), include: some(path), removed: yes, ...paging };
    await fc.assert(
      fc.property(record({ className: name }, rest), (query) => {
        expect(parseStatement(printQuery(query))).toEqual({ query });
      }),
      { numRuns: 5 * fc.readConfigureGlobal().numRuns },
    );
  });

  it('gives text that parses to the same grouped statement', async () => {
    const aggregate = record({ aggregate: fc.constantFrom(...Object.keys(accumulators)), path, column: name });
    await fc.assert(
      fc.property(record({ by: some(path, 0), aggregates: some(aggregate) }, paging), (shape) => {
        const columns = [...shape.by.map((key) => key.join('.')), ...shape.aggregates.map(({ column }) => column)];
        if (new Set(columns).size < columns.length) return;
        const order = columns.map((column) => ({ column, descending: true }));
        const statement = { query: { className: 'C' }, grouping: { ...shape, order } };
        expect(parseStatement(printStatement(statement))).toEqual(statement);
      }),
    );
  });

  it('keeps the meaning of a filter that was not built flat', async () => {
    await fc.assert(
      fc.property(anyFilter, fc.array(anyData, { minLength: 8 }), (original, data) => {
        const { query } = parseStatement(printQuery({ className: 'C', filter: original }));
        const verdicts = (each) => data.map((fields) => stored(fields)).map(compileFilter(each, nativePatterns));
        expect(verdicts(query.filter)).toEqual(verdicts(original));
      }),
    );
  });

  it.each([
    "Country where region = 'Europe' and (area > 1000 or tld != null) order by area desc limit 12",
    'Country group by region select region, count(*), sum(area) as area order by area desc',
  ])('writes %s as a person would', (written) => expect(printStatement(parseStatement(written))).toBe(written));
});
