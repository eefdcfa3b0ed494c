import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { html } from '../../lib/compose/html.ts';
import { controlRow } from '../../lib/console/objects/control-markup.ts';
import { controlText, readControlValue } from '../../lib/console/objects/control-text.ts';
import { controlsOf } from '../../lib/console/objects/controls.ts';
import { readEdits } from '../../lib/console/objects/edits.ts';
import library from '../support/library-app.ts';
import { formIn, submission } from './browse.ts';

const { fields } = library.models[0];
const schema = { className: 'Book', fields: {}, declared: new Set(Object.keys(fields)) };

const awkward = fc.string({
  unit: fc.constantFrom(...'a \n\r\t\0<>&"\'\u0085\u2028é', '\ud800', '</textarea>', '&amp;'),
});
const value = fc.oneof(
  awkward,
  fc.jsonValue({ maxDepth: 2 }).map((json) => JSON.parse(JSON.stringify(json))),
  fc.constantFrom(
    'verse',
    ['braille', 'print'],
    { __type: 'Date', iso: '1851-10-18T00:00:00.000Z' },
    { __type: 'GeoPoint', latitude: -1.5, longitude: 1e-7 },
    { __type: 'Pointer', className: 'Author', objectId: 'a/b' },
    { __type: 'Pointer', className: 'Other', objectId: 'a' },
  ),
  fc.dictionary(fc.oneof(fc.constant('row'), awkward), awkward, { noNullPrototype: true }),
);
const data = fc.dictionary(fc.constantFrom(...Object.keys(fields), 'undeclared'), value, { minKeys: 6 });

describe("the editor's controls", () => {
  it('yield no edit from a form that was not touched, whatever the object holds', () =>
    fc.assert(
      fc.property(data, (object) => {
        const controls = controlsOf(schema, fields, object);
        const rows = controls.map((control) => controlRow({ id: 'f', control, issues: [] }, new Map()));
        const markup = String(html`<form method="post" action="/object">${rows}</form>`).toWellFormed();
        expect(readEdits(submission(formIn(markup, 'object')), controls)).toEqual([]);
      }),
      { numRuns: 50 },
    ));

  it('read back exactly the value that they show', () =>
    fc.assert(
      fc.property(data, (object) => {
        for (const control of controlsOf(schema, fields, object)) {
          if (control.value === undefined || control.kind === 'password') continue;
          expect(readControlValue(control, controlText(control))).toEqual(control.value);
        }
      }),
      { numRuns: 300 },
    ));

  it.each([
    ['number', '0x10'],
    ['number', '1e999'],
    ['date', '2031-02-30'],
    ['date', '2031-02-03T10:00'],
    ['geopoint', '91, 0'],
    ['geopoint', '1,'],
    ['pointer', 'no-class'],
    ['json', 'unquoted'],
    ['json', '[1e999]'],
  ])('refuse the %s %j', (kind, text) => {
    expect(() => readControlValue({ kind, path: ['x'] }, text)).toThrow(/^(must|is|holds) /);
  });
});
