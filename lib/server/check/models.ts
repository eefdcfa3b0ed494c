import { didYouMean, nearestName } from '../../base/nearest-name.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import type { Model } from '../../model/model.ts';
import type { ArrayFieldConfig, NestedFieldConfig } from '../../model/processors/containers.ts';
import { FieldProcessor } from '../../model/processors/field-processor.ts';
import type { Finding } from './finding.ts';
import { mistake } from './finding.ts';

const MODEL_OPTIONS = [
  ...['typeName', 'fields', 'access', 'undeclared', 'alternateIdFields', 'requireId', 'indexes', 'unindexed'],
  ...['migrations', 'bucketDown'],
  ...['replicas', 'minWrites', 'backgroundCopy', 'home', 'maxVersions', 'keepHistory', 'basePath', 'symbols'],
  ...['compact', 'words', 'caseless'],
];

const FIELD_RULES = [
  ...['type', 'required', 'nullable', 'updatable', 'default', 'min', 'max', 'minLength', 'maxLength', 'minValue'],
  ...['maxValue', 'regex', 'validators', 'values', 'labels', 'items', 'multi', 'control', 'target', 'targetClass'],
  ...['fromField', 'index', 'unique', 'element', 'fields', 'undeclared', 'processor', 'emptyIsMissing', 'child'],
  ...['childConfig', 'formats'],
];

export function* modelFindings(model: Model<object>, schemas: ReadonlyMap<string, ClassSchema>): Generator<Finding> {
  const place = `Model ${model.name}`;
  for (const key of Object.keys(model.layout).filter((each) => !MODEL_OPTIONS.includes(each))) {
    yield mistake(place, `${model.name} has no option ${key}.${didYouMean(key, MODEL_OPTIONS)}`, key);
  }
  for (const [name, processor] of Object.entries(model.processors))
    yield* ruleFindings(`${model.name}.${name}`, processor);

  function* ruleFindings(field: string, { configuration }: FieldProcessor): Generator<Finding> {
    const {
      fields = {},
      child,
      processor,
      targetClass,
    }: NestedFieldConfig & ArrayFieldConfig & { processor?: unknown } = configuration;
    for (const key of Object.keys(configuration).filter((each) => !FIELD_RULES.includes(each))) {
      // A processor of the app's own may have rules of its own.
      if (processor && !nearestName(key, FIELD_RULES)) continue;
      yield mistake(place, `${field} has the rule ${key}, which does nothing.${didYouMean(key, FIELD_RULES)}`, key);
    }
    if (targetClass && !schemas.has(targetClass) && nearestName(targetClass, schemas.keys())) {
      yield mistake(
        place,
        `${field} points to ${targetClass}, which is no class.${didYouMean(targetClass, schemas.keys())}`,
        targetClass,
      );
    }
    for (const [name, inner] of Object.entries(fields)) yield* ruleFindings(`${field}.${name}`, inner);
    if (child instanceof FieldProcessor) yield* ruleFindings(field, child);
  }
}
