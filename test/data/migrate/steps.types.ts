// A step's functions get their types from the step, with no annotation.
import { defineMigrations, defineModel } from 'selvedge';

defineModel({
  typeName: 'Product',
  fields: { label: { type: 'string' }, cents: { type: 'number' } },
  migrations: defineMigrations([
    { convert: 'cents', from: 'string', with: (text) => Number(text.trim()) },
    // @ts-expect-error A date is no text.
    { convert: 'cents', from: 'date', with: (date) => date.trim() },
    { rename: 'price', to: 'cents', with: (euros: number) => euros * 100, merge: (a: number, b: number) => a + b },
    { fill: 'label', with: ({ id }) => id.toUpperCase() },
    // @ts-expect-error A rename needs its new name.
    { rename: 'name' },
  ]),
});
