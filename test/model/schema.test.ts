import { build } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { ConfigError, DateFieldProcessor, EmailFieldProcessor } from '../../lib/model/index.ts';
import { dateValue } from '../../lib/model/tagged.ts';
import { codesOf } from '../support/issues.ts';

describe.each([
  ['standard', false],
  ['legacy', true],
])('a Schema with %s decorators', (_kind, experimentalDecorators) => {
  let Party;
  let Gala;
  beforeAll(async () => {
    const { outputFiles } = await build({
      entryPoints: [new URL('schemas.fixture.ts', import.meta.url).pathname],
      tsconfigRaw: { compilerOptions: { experimentalDecorators } },
      target: 'es2023',
      format: 'iife',
      globalName: 'schemas',
      bundle: true,
      write: false,
    });
    expect(outputFiles[0].text.includes('__decorateClass')).toBe(experimentalDecorators);
    ({ Party, Gala } = new Function(`${outputFiles[0].text}; return schemas`)());
  });
  const payload = { name: 'Ball', price: 6, date: '02/01/1970', max_guests: 40, host: { email: 'a@b.example' } };
  const faults = (schema) =>
    schema.validate().then(
      () => [],
      ({ issues }) => issues.map(({ path, code }) => `${path.join('.')} ${code}`),
    );

  it('converts a payload', async () => {
    const party = new Party({ ...payload, price: null, notes: [{ a: 1 }] });
    await party.validate();
    expect(party.toData()).toEqual({
      name: 'Ball',
      price: null,
      date: new Date(86_400_000),
      maxGuests: 40,
      open: true,
      notes: [{ a: 1 }],
      host: payload.host,
    });
  });

  it('lists every fault, and then gives no data', async () => {
    const party = new Party({
      name: null,
      price: 0,
      date: '1970-01-02',
      max_guests: 0,
      open: 'yes',
      tables: [[{ email: 'x' }]],
      floors: [1, 10],
      admin: true,
    });
    expect(await faults(party)).toEqual([
      'name nullable',
      'price minValue',
      'date format',
      'max_guests minValue',
      'open type',
      'tables.0.0.email email',
      'floors.1 maxValue',
      'admin undeclared',
      'host required',
    ]);
    expect(() => party.toData()).toThrow('validate()');
  });

  it('inherits fields, and overrides them without touching the parent', async () => {
    const gala = new Gala({ ...payload, price: 1.2, theme: 'sea' });
    await gala.validate();
    expect(gala.toData()).toMatchObject({ name: 'Ball', price: 1, theme: 'sea' });
    expect(await faults(new Gala({ ...payload, price: 0.2 }))).toEqual(['price minValue']);
    expect(await faults(new Party({ ...payload, price: 1.2 }))).toEqual(['price minValue']);
  });

  it('makes a Model that accepts what it stored', () => {
    const model = Party.model('Party', { maxVersions: 2 });
    const data = model.parse(payload);
    expect(data).toMatchObject({ date: dateValue(86_400_000), maxGuests: 40 });
    expect(model.parse(data)).toEqual(data);
    expect(model).toMatchObject({
      layout: { maxVersions: 2 },
      fields: { host: { fields: { email: { type: 'string' } } } },
    });
  });
});

describe('date formats', () => {
  const read = (format, text) =>
    new DateFieldProcessor({ formats: ['dd/MM/yyyy', format] }).process(text).toISOString();

  it.each([
    ['MM/dd/yyyy', '02/13/2024', '2024-02-13T00:00:00.000Z'],
    ['d.M.yyyy H:mm', '1.2.0099 3:04', '0099-02-01T03:04:00.000Z'],
    ["yyyy-MM-dd'T'HH:mm:ss.SSSXXX", '2024-01-01T00:30:00.500+01:00', '2023-12-31T23:30:00.500Z'],
  ])('reads %s', (format, text, iso) => expect(read(format, text)).toBe(iso));

  it.each(['30/02/2024', '1/1/2024', '01/01/2024 ', '1x2x2024', '01/13/2024'])('refuses %s', (text) => {
    expect(codesOf(() => read('d.M.yyyy', text))).toEqual({ '': 'format' });
  });

  it.each(['DD/MM/YYYY', 'HH:mm'])('refuses the format %s', (format) => {
    expect(() => read(format, '')).toThrow(ConfigError);
  });
});

describe('email addresses', () => {
  const codes = (text) => codesOf(() => new EmailFieldProcessor().process(text));

  it.each(["o'neil+tag@mail.example.museum", 'éva@bücher.example'])('accepts %s', (text) =>
    expect(codes(text)).toEqual({}),
  );

  it.each(['a', 'a@b', 'a b@c.example', 'a@b..example', 'a@b.example\nBcc: c', `${'a'.repeat(250)}@b.example`])(
    'refuses %j',
    (text) => expect(codes(text)).toEqual({ '': 'email' }),
  );
});
