import * as fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { jsonRows } from '../../lib/transfer/json-rows.ts';
import { date, jsonLines, parseLines, startApp } from './support.ts';

const app = await startApp({}, afterAll);

const dryRun = (content, words = [], name = 'shops.csv') =>
  app.importFile(name, content, '--dry-run', ...(words.includes('--class') ? words : ['--class', 'Shop', ...words]));
async function read(...given) {
  const { code, stdout, stderr } = await dryRun(...given);
  expect(code, stderr).toBe(0);
  return parseLines(stdout);
}
async function refusal(...given) {
  const { code, stdout, stderr } = await dryRun(...given);
  expect([code > 0, stdout]).toEqual([true, '']);
  return stderr;
}
const column = async (cells, words, title = 'v') =>
  (await read(`${title};other\n${cells.map((cell) => `${cell};x`).join('\n')}`, words)).map((row) => row[title]);

const CLEAN = [
  'name,plot,price,open,since,note',
  'Café €,01067,1234.5,true,2024-01-31,"Bread, ""fresh""\nand cakes"',
  'Nook,80331,-3.25,false,2023-11-05,',
  'Taco,10115,8,true,2022-07-14,hot',
].join('\n');
const SHOPS = [
  {
    name: 'Café €',
    plot: '01067',
    price: 1234.5,
    open: true,
    since: date('2024-01-31'),
    note: 'Bread, "fresh"\nand cakes',
  },
  { name: 'Nook', plot: '80331', price: -3.25, open: false, since: date('2023-11-05') },
  { name: 'Taco', plot: '10115', price: 8, open: true, since: date('2022-07-14'), note: 'hot' },
];
const GERMAN = [
  'name;plot;price;open;since;note',
  'Café €;01067;1.234,50;WAHR;31.01.2024;"Bread, ""fresh""\nand cakes"',
  'Nook;80331;-3,25;FALSCH;05.11.2023;',
  'Taco;10115;8;WAHR;14.07.2022;hot',
].join('\r\n');
const WINDOWS_1252 = Buffer.from(CLEAN.replace('€', '\x80'), 'latin1');
const [HEADER] = CLEAN.split('\n');

describe('a CSV file gives the rows of the clean one', () => {
  it.each([
    ['as it is', CLEAN],
    ['with a byte order mark', `\uFEFF${CLEAN}`],
    ['in UTF-16 with tabs', Buffer.from(`\uFEFF${GERMAN.replaceAll(';', '\t')}`, 'utf16le')],
    ['in big-endian UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['in a code page that is named', WINDOWS_1252, ['--encoding', 'cp1252']],
    ['with a mark that overrules the option', `\uFEFF${CLEAN}`, ['--encoding', 'windows-1251']],
    ['with Windows line breaks', `${CLEAN}\n`.replaceAll('\n', '\r\n')],
    ['with old Mac line breaks and an end mark', `${CLEAN}\n\u001a`.replaceAll('\n', '\r')],
    ['from a German Excel', GERMAN],
    ['with a line that names its delimiter', `sep=;\n${GERMAN}`],
    ['with blank rows', `\n\n${CLEAN.replace('\nNook', '\n,,,,,\n  \nNook')}\n,,,,,\n`],
    ['under a title', `Shops, by town\nExported on Monday\n\n${CLEAN}`],
    ['under a title that Excel has padded', `Shops;;;;;\n;;;;;\n${GERMAN}`],
    ['with space around cells', CLEAN.replace('Nook,80331,', ' Nook , 80331 , ').replace('name,', 'name , ')],
    ['with its header again', CLEAN.replace('\nTaco', `\n\uFEFF${HEADER}\nTaco`)],
    ['with a row of units', CLEAN.replace('\n', '\n,,EUR,-,,\n')],
    ['with a row of totals', `${CLEAN}\nTotal,,1239.25,,,`],
    ['with amounts as accounts write them', CLEAN.replace('1234.5', '"$1,234.50"').replace('-3.25', '($3.25)')],
    ['with zeros that a formula protects', CLEAN.replace('01067', '"=""01067"""')],
  ])('%s', async (_name, content, words) => {
    expect(await read(content, words)).toEqual(SHOPS);
  });

  it('from standard input', async () => {
    const { stdout } = await app.run(['import', '-', '--class', 'Shop', '--dry-run'], { input: GERMAN });
    expect(parseLines(stdout)).toEqual(SHOPS);
  });
});

describe('a column', () => {
  it.each([
    [
      'keeps zeros, however late the first',
      [...Array(300).fill('75001'), '01000'],
      [...Array(300).fill('75001'), '01000'],
    ],
    ['keeps long ids and telephone numbers', ['9007199254740993', '+4930123456'], ['9007199254740993', '+4930123456']],
    ['keeps house numbers as text', ['1', '2', '12a'], ['1', '2', '12a']],
    ['keeps Namibia', ['NA', 'ZA'], ['NA', 'ZA']],
    ['takes N/A among numbers as empty', ['1', 'N/A', 'null'], [1, undefined, null]],
    ['learns its decimal mark from any cell', ['1.234', '2,5', '1 000', '5-', '１２'], [1234, 2.5, 1000, -5, 12]],
    ['learns the order of a date from any cell', ['01/02/2024', '12/31/24'], [date('2024-01-02'), date('2024-12-31')]],
    [
      'reads zones and named months',
      ['2024-01-31T09:30:00.5+01:00', '"Feb 3, 2024 1:05 PM"'],
      [date('2024-01-31T08:30:00.500Z'), date('2024-02-03T13:05Z')],
    ],
    ['reads JSON', ['[1]', '[]'], [[1], []]],
    ['keeps an apostrophe that guards nothing', ["'t Hooft", "'=1"], ["'t Hooft", '=1']],
  ])('%s', async (_name, cells, values) => {
    expect(await column(cells)).toEqual(values);
  });

  it('is text if its name says postcode, with no zero in sight', async () => {
    expect(await column(['75001'], [], 'postalCode')).toEqual(['75001']);
  });

  it('is read as the options say', async () => {
    expect(await column(['1,234'], ['--decimal', 'comma'])).toEqual([1.234]);
    expect(await column(['1,234'], ['--decimal', 'point'])).toEqual([1234]);
    expect(await column(['01/02/2024'], ['--dates', 'dmy'])).toEqual([date('2024-02-01')]);
    expect(await column(['12'], ['--type', 'v=String'])).toEqual(['12']);
    expect(await column(['45322'], ['--type', 'v=Date'])).toEqual([date('2024-01-31')]);
  });

  it("takes its name and type from the class's schema", async () => {
    const fields = {
      shop_no: { type: 'String' },
      open: { type: 'Boolean' },
      at: { type: 'GeoPoint' },
      size: { type: 'Number' },
    };
    await app.call('POST', 'schemas/Known', { fields: { ...fields, town: { type: 'Pointer', targetClass: 'Town' } } });
    expect(await read('Shop No,OPEN,at,town,Größe (m2)\n12,yes,"48.5, 2",abc,3', ['--class', 'Known'])).toEqual([
      {
        shop_no: '12',
        open: true,
        at: { __type: 'GeoPoint', latitude: 48.5, longitude: 2 },
        town: { __type: 'Pointer', className: 'Town', objectId: 'abc' },
        grosseM2: 3,
      },
    ]);
    expect(await refusal('size,open\n1,no\n007,no', ['--class', 'Known'])).toMatch(
      /Row 3, column size: "007".*its zeros/,
    );
  });

  it('can be renamed or left out', async () => {
    expect(await read('Имя,length\nЯна,3', ['--rename', 'Имя=name', '--rename', 'length='])).toEqual([{ name: 'Яна' }]);
  });

  it('takes years as titles, and rows that lack their last empty cells', async () => {
    expect(await read('country,2020,2021,note\nPeru,1.5,2\nChad,3,4,dry\nMali,5\n')).toEqual([
      { country: 'Peru', year2020: 1.5, year2021: 2 },
      { country: 'Chad', year2020: 3, year2021: 4, note: 'dry' },
      { country: 'Mali', year2020: 5 },
    ]);
  });

  it('says so where numbers may be versions, and goes by --type', async () => {
    expect((await dryRun('a,b\nx,1.9\ny,1.10\n')).stderr).toContain('"1.10" in row 3 loses its last zero');
    expect((await dryRun('a,b\nx,1.90\ny,1.10\n')).stderr).not.toContain('versions');
    expect(await column(['1.1', '1.10'], ['--type', 'v=String'])).toEqual(['1.1', '1.10']);
    expect(await column(['1.1', '1.10'], ['--type', 'v=Number'])).toEqual([1.1, 1.1]);
  });

  it.each([
    ['a row of dashes for units', 'name,n\n,-\nx,1\ny,2\n'],
    ['a line of spaces in a dump', '_id,n\nx,1\n  \ny,2\n'],
    ['a total under a dump', 'objectId,createdAt,n\nx,2024-01-31,1\ny,2024-01-31,2\nTotal,,3\n'],
  ])('passes over %s', async (_name, content) => {
    expect(await read(content)).toMatchObject([{ n: 1 }, { n: 2 }]);
  });

  it('keeps a shop that is called Total', async () => {
    expect(await read('name,pumps\nShell,4\nEsso,3\nTotal,6')).toHaveLength(3);
  });
});

describe('what is ambiguous or broken is refused with its place and cause', () => {
  it.each([
    ['a code page', WINDOWS_1252, /Line 2 is not UTF-8 at "Caf.*--encoding/],
    ['a mark', 'a;b\nx;1\ny;1.234', /Row 3, column b: "1.234" is ambiguous.*--decimal/],
    ['two marks', 'a;b\nx;1,5\ny;2.5', /"1,5" in row 2, and "2.5" in row 3/],
    ['a date', 'a,b\nx,01/02/2024', /Row 2, column b: "01\/02\/2024" is ambiguous.*--dates/],
    [
      'a day that does not exist',
      'a\n2024-01-01\n2024-01-02\n2024-02-30',
      /Row 4, column a: "2024-02-30" is among dates/,
    ],
    ['an error among numbers', 'a,b\nx,1\ny,2\nz,#DIV/0!', /Row 4, column b: "#DIV\/0!" is among numbers/],
    ['a long row', 'a,b\n1,2\n3,4\n\n5,6,7', /Row 5: It has 3 where the header has 2 cells/],
    ['a row that is cut short', 'a,b,c\n1,2,3\n4,5', /Row 3: It has 2 where the header has 3/],
    ['an open quote', 'a,b\n1,2\n3,"x\n4,y\n', /Row 3 opens a quote/],
    ['no header', 'x,1\ny,2', /Row 1 looks like data/],
    ['two columns for one field', 'Shop No,shop-no\nx,y', /both "Shop No" and "shop-no"/],
    ['titles that no field can have', "Имя,b,名前's\nx,y,z", /--rename 'Имя=column1' --rename '名前'\\''s=column2'\n/],
    ['years with more years under them', 'Ann,1990\nBob,1985\nCy,2001', /Row 1 looks like data/],
    ['versions that would be one number', 'a,b\nx,1.10\ny,1.1', /Row 3, column b: "1.1" is ambiguous.*--type b=String/],
    ['a short row whose cells have moved', 'a,b,c\nx,1,p\ny,2,q\nz,r\n', /Row 4, column b: "r" is among numbers/],
    ['a short row without its ACL', 'a,b,ACL\nx,1,{}\ny,2\n', /Row 3: .* lacks its access rules/],
    ['a footnote', 'a,b,c\nx,1,p\nMade in May\n', /Row 3: It has 1 where the header has 3/],
    ["pg_dump's SQL", '--\n-- PostgreSQL database dump\n', /each table with psql/],
    ["mongodump's BSON", Buffer.from('\x10\0\0\0\x02_id\0\x02\0\0\0a\0\0', 'latin1'), /with mongoexport/],
    ['a workbook', Buffer.from('PK\x03\x04'), /workbook/],
    ['an empty file', '', /no rows/],
  ])('%s', async (_name, content, message) => {
    expect(await refusal(content)).toMatch(message);
  });

  it.each([
    ['a file that is cut short', '[{"a":1},\n{"a":', /ends before the object at line 2/],
    ['an array that is not closed', '{"results":[{"a":1}', /ends before its array/],
    ['bad syntax', '[{"a":1},\n{"a":NaN}]', /Object 2 \(line 2\): It is not valid JSON/],
    ['a row that is no object', '[1]', /Line 1 has "1\]" where an object/],
    ['a number that would change', '[{"a":9007199254740993}]', /9007199254740993 does not fit/],
    ['types that disagree', '[{"a":1},{"a":"1"}]', /Object 2.*a is of type String, but earlier rows have Number/],
    ['an id that comes twice', '[{"objectId":"a"},{"objectId":"a"}]', /Object 2.*earlier row has the objectId "a"/],
    ['an operation', '[{"a":{"__op":"Increment","amount":1}}]', /a holds an operation/],
    ['a key that would be a path', '[{"a.b":1}]', /Invalid field name: a\.b/],
    ['a list deep in an object', '{"data":{"shops":[{"a":1}]}}', /wrapper around the rows in "data.shops"/],
    ['a list of lists', '{"columns":["a"],"data":[[1],[2]]}', /wrapper around the rows in "data"/],
    ['rows under their keys', '{"k1":{"a":1},"k2":{"a":2}}', /wrapper around a row under each key/],
    ['a bad ACL', '[{"ACL":"*"}]', /Invalid ACL/],
    ['an empty file', ' ', /is empty/],
  ])('JSON: %s', async (_name, content, message) => {
    expect(await refusal(content, [], 'shops.json')).toMatch(message);
  });
});

describe('JSON', () => {
  it.each([
    ['an array', JSON.stringify(SHOPS, null, 2)],
    ["Parse's export", JSON.stringify({ results: SHOPS })],
    ['an answer with a count', JSON.stringify({ count: 3, results: SHOPS, more: { a: [1] } })],
    ['lines', jsonLines(SHOPS).replaceAll('\n', '\r\n\r\n')],
    ["PowerShell's UTF-16", Buffer.from(`\uFEFF${JSON.stringify(SHOPS)}`, 'utf16le')],
  ])('is known by its content as %s', async (_name, content) => {
    expect(await read(content, [], 'shops.txt')).toEqual(SHOPS);
  });

  it('keeps a field named results in JSON Lines', async () => {
    expect(await read('{"results":[{"a":1}]}', [], 'polls.jsonl')).toEqual([{ results: [{ a: 1 }] }]);
  });

  // Searching all that came before at each array would take 10^11 steps, and not end.
  it('reads an object of very many arrays', async () => {
    const row = Object.fromEntries(Array.from({ length: 200_000 }, (_, i) => [`k${i}`, []]));
    const [found] = await Array.fromAsync(jsonRows(() => JSON.stringify(row).match(/.{1,65536}/g), false));
    expect(Object.keys(found.row)).toHaveLength(200_000);
  });

  it('gives the same rows wherever the pieces of the file are cut', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'{}[]",\\\na') });
    const rows = fc.array(fc.record({ a: text, b: fc.array(fc.record({ results: fc.array(text) })) }));
    await fc.assert(
      fc.asyncProperty(rows, fc.integer({ min: 1, max: 9 }), async (results, size) => {
        const pieces = JSON.stringify({ results }, null, 1).match(new RegExp(`[^]{1,${size}}`, 'g'));
        const found = await Array.fromAsync(jsonRows(() => pieces, false));
        expect(found.map(({ row }) => row)).toEqual(results);
      }),
    );
  });
});
