import { didYouMean, nearestName } from '../../base/nearest-name.ts';
import { OPEN_PERMISSIONS } from '../../data/access/permissions.ts';
import { unknownNames } from '../../data/access/unknown-names.ts';
import { CONFIG, USER } from '../../data/platform-classes.ts';
import { BUILT_IN_FIELDS, isBuiltIn } from '../../data/schema/fields.ts';
import { isClassName } from '../../data/schema/names.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import { FILE, LIVE } from '../../data/triggers.ts';
import { relayedClasses } from '../../parse/relay/placement.ts';
import type { AppConfig } from '../config.ts';
import type { Finding } from './finding.ts';
import { mistake, warning } from './finding.ts';

/** Permissions that name what is not there, classes that anyone may write, and secrets that serve as ids. */
export function* accessFindings(config: AppConfig, schemas: ReadonlyMap<string, ClassSchema>): Generator<Finding> {
  const { models = [], parse = {}, data = {} } = config;
  const known = [...models.map(({ name }) => name), ...Object.keys(BUILT_IN_FIELDS)];
  for (const option of ['permissions', 'triggers'] as const) {
    for (const className of Object.keys(parse[option] ?? {}).filter((name) => !known.includes(name))) {
      if (option === 'triggers' && [FILE, CONFIG, LIVE].includes(className)) continue;
      // A Parse app may have classes with no Model at all.
      const isSlip = nearestName(className, known) || !isClassName(className);
      const message = `${option} names ${className}, which has no Model.${didYouMean(className, known)}`;
      if (isSlip || models.length > 0) yield (isSlip ? mistake : warning)(`parse.${option}`, message, className);
    }
  }
  for (const [className, permissions] of Object.entries(parse.permissions ?? {})) {
    const { fields, hidesUndeclared, declared } = schemas.get(className) as ClassSchema;
    const mayBeUserId = (id: string): boolean => /^[A-Za-z0-9]{10}$/.test(id);
    const certain = new Set(unknownNames(permissions, undefined, mayBeUserId));
    for (const message of unknownNames(permissions, declared.size > 0 ? fields : undefined, mayBeUserId)) {
      const word = /'(.*?)'/.exec(message)?.[1];
      // Unless they are hidden, a class may have fields that its Model does not declare.
      const isSlip = certain.has(message) || hidesUndeclared || message.includes('Did you mean');
      yield (isSlip ? mistake : warning)(`parse.permissions.${className}`, message, word);
    }
  }

  const isRelayed = parse.relay ? relayedClasses(parse.relay, { ...parse, models }) : () => false;
  const open = [...schemas.values()].filter(({ className, permissions }) => {
    // An account is kept by its own ACL, and a session by its user, so only having no rules at all counts there.
    const actions = isBuiltIn(className) ? [] : [permissions.create, permissions.update, permissions.delete];
    return (
      !isRelayed(className) && (permissions === OPEN_PERMISSIONS || actions.some((grants) => grants?.['*'] === true))
    );
  });
  if (data.access !== 'closed' && open.length > 0) {
    const names = open.map(({ className }) => className).join(', ');
    yield warning('access', `Anyone may write ${names}. Give each its access rules, or use edition 2.`);
  }

  for (const model of models) {
    const { permissions } = schemas.get(model.name) as ClassSchema;
    const hidden = new Set([
      ...Object.values(permissions.protectedFields ?? {}).flat(),
      ...(model.name === USER ? ['email'] : []),
    ]);
    for (const field of hidden) {
      const servesAsId = model.idFields.includes(field) && !(model.hasImpliedIds && data.ids === 'random');
      if (!servesAsId || (model.name === USER && model.hasImpliedIds)) continue;
      const wayOut = 'Set alternateIdFields: [], or use edition 2.';
      yield warning(
        `Model ${model.name}`,
        `${model.name}.${field} is protected, but can become the public id. ${wayOut}`,
      );
    }
  }
}
