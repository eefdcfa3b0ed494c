// Checked by the compiler, never run: code that was written for other libraries.
import { concatMap, filter, from, map, type Observable } from 'rxjs';
import {
  type DecoratorFieldConfig,
  registerField,
  Schema,
  type StringFieldConfig,
  StringFieldProcessor,
  type ValidationField,
} from 'selvedge';
import { Entity, type Session } from 'selvedge/client';
import { expectTypeOf } from 'vitest';

class Product extends Entity {
  declare price: number;
}

export function pipes(session: Session): void {
  const products = session.repository(Product);
  const prices = products.findById('a').pipe(
    filter((product) => product !== undefined),
    map((product) => product.price),
  );
  expectTypeOf(from(prices)).toEqualTypeOf<Observable<number>>();
  const deleted = concatMap((product: Product | undefined) => {
    products.delete(product);
    return session.commit();
  });
  products.findById('a').pipe(deleted).subscribe();
}

/** It names only the arguments of `experimentalDecorators`. */
const Label: ValidationField<StringFieldConfig> =
  (configuration?: DecoratorFieldConfig<StringFieldConfig>) =>
  (target: object, propertyKey: string): void => {
    registerField(target, propertyKey, configuration, StringFieldProcessor);
  };

export class Parcel extends Schema {
  @Label({ maxLength: 20 })
  label!: string;
}
