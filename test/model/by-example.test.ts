import { expect, it } from 'vitest';
import { ConfigError, geoPoint, modelByExample, pointer } from '../../lib/model/index.ts';
import { dateValue } from '../../lib/model/tagged.ts';
import { codesOf } from '../support/issues.ts';

const Soda = modelByExample('soda', { name: '', cost: 5, diet: false });
const Vendor = modelByExample('vendor', {
  soda: Soda,
  other: ({ ref }) => ref('soda'),
  sodas: [Soda],
  tags: [''],
  states: ['new'],
  words: ({ string }) => [string],
  stock: ({ uint }) => uint,
  opened: new Date(0),
  at: geoPoint(1, 2),
  address: { city: 'Lyon', model: Soda },
  stops: [{ days: 1 }],
  extra: null,
});

it('takes the example for the defaults', () => {
  expect(Soda.parse({ cost: 5.5 })).toEqual({ name: '', cost: 5.5, diet: false });
  expect(Vendor.parse({})).toEqual({
    sodas: [],
    tags: [],
    states: ['new'],
    words: [],
    stock: 0,
    opened: dateValue(0),
    at: geoPoint(1, 2),
    address: { city: 'Lyon' },
    stops: [],
    extra: null,
  });
  expect(Vendor.parse({ stops: [{}] }).stops).toEqual([{ days: 1 }]);
});

it('takes the example for the types', () => {
  const input = {
    soda: pointer('vendor', 'v'),
    sodas: [null],
    tags: [1],
    stock: -1,
    address: { city: null },
    stops: [{ days: '1' }],
  };
  expect(codesOf(() => Vendor.parse(input))).toEqual({
    soda: 'type',
    'sodas.0': 'nullable',
    'tags.0': 'type',
    stock: 'minValue',
    'address.city': 'nullable',
    'stops.0.days': 'type',
  });
});

it('turns references into pointers', () => {
  const cola = pointer('soda', 'cola');
  expect(Vendor.parse({ soda: { id: 'cola' }, other: 'cola', sodas: [cola] })).toMatchObject({
    soda: cola,
    other: cola,
    sodas: [cola],
  });
  expect(Vendor.fields.address.fields.model.targetClass).toBe('soda');
});

it('shares no default between objects', () => {
  Vendor.validate({}).value.states.push('old');
  expect(Vendor.validate({}).value.states).toEqual(['new']);
});

it.each([undefined, 1n, new Map()])('refuses %s as an example', (x) => {
  expect(() => modelByExample('Thing', { x })).toThrow(ConfigError);
});
