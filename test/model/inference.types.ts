import type { StandardSchemaV1 } from '@standard-schema/spec';
import { expectTypeOf } from 'vitest';
import {
  ArrayField,
  DateField,
  defineModel,
  type GeoPoint,
  IntegerField,
  IntegerFieldProcessor,
  type Model,
  modelByExample,
  NestedField,
  type Pointer,
  Schema,
  StringField,
} from '../../lib/model/index.ts';
import { Database } from '../../lib/orm/database.ts';
import { Stack } from '../../lib/orm/stack.ts';
import { memoryStore, Store } from '../../lib/store/memory/index.ts';

type Output<M extends StandardSchemaV1> = StandardSchemaV1.InferOutput<M>;
type Input<M extends StandardSchemaV1> = StandardSchemaV1.InferInput<M>;

const Account = defineModel({
  typeName: 'Account',
  fields: {
    username: { required: true, min: 5, regex: /a/ },
    year: { minValue: 2023 },
    visits: { required: true, default: 0 },
    plan: { required: true, values: ['free', 'paid'] },
    size: { items: [{ value: 1, label: 'one' }] },
    fruit: { required: true, multi: ['fig', 'plum'] },
    since: { type: 'date', required: true },
    home: { required: true, fields: { at: { type: 'geopoint', required: true } } },
    friends: { element: { targetClass: 'Account' }, nullable: false },
    anything: {},
  },
});
expectTypeOf<Output<typeof Account>>().toEqualTypeOf<{
  username: string;
  year?: number | null;
  visits: number;
  plan: 'free' | 'paid';
  size?: 1 | null;
  fruit: ('fig' | 'plum')[];
  since: Date;
  home: { at: GeoPoint };
  friends?: Pointer[];
  anything?: unknown;
}>();
expectTypeOf<Pick<Input<typeof Account>, 'visits' | 'since'>>().toEqualTypeOf<{
  visits?: number;
  since: Date | string;
}>();
expectTypeOf(Account).toExtend<Model<object>>();

const database = new Database(memoryStore(), [Account]);
const notes = database.repository({ typeName: 'Note', fields: { text: { required: true } } });
expectTypeOf((await notes.create({ text: 'a' })).text).toEqualTypeOf<string>();
expectTypeOf<{ text: number }>().not.toExtend<Parameters<typeof notes.create>[0]>();
expectTypeOf((await database.repository(Account).findById('a'))?.since).toEqualTypeOf<Date | undefined>();

class Host extends Schema {
  @StringField() name!: string;
}
class Party extends Schema {
  @DateField({ formats: ['yyyy'] }) date!: Date;
  @IntegerField({ required: false }) guests?: number;
  @NestedField({ schema: Host }) host!: Host;
  @ArrayField({ child: Host }) helpers!: Host[];
  @ArrayField({ child: IntegerFieldProcessor, childConfig: { minValue: 0 } }) floors!: number[];
}
type PartyData = { date: Date; guests?: number; host: { name: string }; helpers: { name: string }[]; floors: number[] };
const PartyModel = Party.model('Party');
expectTypeOf(new Party({}).toData()).toEqualTypeOf<PartyData>();
expectTypeOf<Output<typeof PartyModel>>().toEqualTypeOf<PartyData>();

class Named extends Schema<{ given: true }> {}
expectTypeOf(new Named({}).toData()).toEqualTypeOf<{ given: true }>();

const Soda = modelByExample('soda', { name: '', cost: 5, diet: false });
const Vendor = modelByExample('vendor', {
  soda: Soda,
  other: ({ ref }) => ref('soda'),
  sodas: [Soda],
  tags: ({ string }) => [string],
  stock: ({ uint }) => uint,
  address: { city: '' },
});
expectTypeOf<Output<typeof Soda>>().toEqualTypeOf<{ name: string; cost: number; diet: boolean }>();
expectTypeOf<Input<typeof Soda>>().toEqualTypeOf<{ name?: string; cost?: number; diet?: boolean }>();
expectTypeOf<Output<typeof Vendor>>().toEqualTypeOf<{
  soda?: Pointer | null;
  other?: Pointer | null;
  sodas: Pointer[];
  tags: string[];
  stock: number;
  address: { city: string };
}>();

const stack = Stack.create();
const Drink = await stack.create.model('drink', { cost: 5 });
const bar = await (await stack.create.model('bar', { best: Drink, all: [Drink] })).create();
const drink = await Drink.create();
expectTypeOf(drink.cost).toEqualTypeOf<number>();
bar.best = drink;
bar.all.push(drink);

expectTypeOf(memoryStore()).toEqualTypeOf<Store>();
expectTypeOf(new Store()).toHaveProperty('getData');
