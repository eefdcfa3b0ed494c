// Compiled twice by schema.test.ts: with standard decorators and with legacy ones.
import {
  ArrayField,
  ArrayFieldProcessor,
  BooleanField,
  DateField,
  EmailField,
  FieldProcessor,
  FloatField,
  IntegerField,
  IntegerFieldProcessor,
  JsonField,
  MinValueValidator,
  NestedField,
  refuse,
  registerField,
  Schema,
  StringField,
} from '../../lib/model/index.ts';

class RoundedProcessor extends FieldProcessor {
  toInternalValue(data) {
    return typeof data === 'number' ? Math.round(data) : refuse('type', 'must be a number');
  }

  initialiseValidators() {
    this.validators.push(new MinValueValidator(this.configuration.least));
  }
}

const RoundedField = (configuration) => (target, key) => {
  registerField(target, key, configuration, RoundedProcessor);
};

class Host extends Schema {
  @EmailField() email;
}

export class Party extends Schema {
  @StringField({ minLength: 2, maxLength: 5, nullable: false }) name;
  @FloatField({ minValue: 5.5 }) price;
  @DateField({ formats: ['dd/MM/yyyy'] }) date;
  @IntegerField({ required: false, fromField: 'max_guests', validators: [new MinValueValidator(1)] }) maxGuests;
  @BooleanField() open = true;
  @JsonField({ required: false }) notes;
  @NestedField({ schema: Host }) host;
  @ArrayField({ child: ArrayFieldProcessor, childConfig: { child: Host }, required: false }) tables;
  @ArrayField({ child: IntegerFieldProcessor, childConfig: { maxValue: 9 }, required: false }) floors;
}

export class Gala extends Party {
  static undeclared = 'keep';
  @RoundedField({ least: 1 }) price;
}
