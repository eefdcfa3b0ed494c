import { NotFoundError } from '../../base/errors.ts';
import { getOwn, isObject, type Json, type JsonObject } from '../../base/json.ts';
import { type Html, html } from '../../compose/html.ts';
import { checkClassName } from '../../data/schema/names.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import type { Field } from '../../model/field.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { moment } from '../format.ts';
import type { ConsoleHost } from '../host.ts';
import { badge, notice, tabs } from '../parts.ts';
import { listAddress, objectAddress, rewindAddress, type Visit } from '../screen.ts';

/** The object that a screen is about. A new one has no id yet. */
export interface Subject extends Ref {
  readonly schema: ClassSchema;
  /** Another server holds its class. */
  readonly isRelayed: boolean;
  /** Those of its Model, if it has one. */
  readonly fields: Readonly<Record<string, Field>>;
}

const OUTCOMES: Readonly<Record<string, string>> = {
  created: 'Created.',
  saved: 'Saved.',
  unchanged: 'Nothing had changed, so nothing was written.',
  reverted: 'Reverted, as a new version.',
  deleted: 'Deleted.',
};

/** The platform's own records are out of reach, as they are through the Parse routes. */
export async function subjectOf({ services, url }: Visit): Promise<Subject> {
  const className = url.searchParams.get('class');
  checkClassName(className);
  const schema = await services.service.schemas.reload(className);
  const fields = modelFields(services, className);
  const isRelayed = services.service.options.upstream?.holds(className) ?? false;
  return { className, id: url.searchParams.get('id') ?? '', schema, fields, isRelayed };
}

/** For what is read from our own Store, whose copy of a relayed class is not the one in use. */
export async function storedSubjectOf(visit: Visit): Promise<Subject> {
  const subject = await subjectOf(visit);
  if (!subject.isRelayed) return subject;
  throw new NotFoundError(`${subject.className} is relayed to another server, so it has no leaf rows or history here.`);
}

export function missing({ className, id }: Ref): NotFoundError {
  return new NotFoundError(`There is no ${className} with the id ${id}.`);
}

export function modelFields({ database }: ConsoleHost, className: string): Subject['fields'] {
  return database.models.get(className)?.fields ?? {};
}

export function isWithheld(field: Field | undefined): boolean {
  return field?.control === 'system' || field?.control === 'password';
}

/** Without the fields whose Model says that they are not for showing. */
export function showable(data: JsonObject, fields: Subject['fields']): JsonObject {
  const entries = Object.entries(data).flatMap(([name, value]): [string, Json][] => {
    const field = getOwn(fields, name);
    if (isWithheld(field)) return [];
    return [[name, field?.fields && isObject(value) ? showable(value, field.fields) : value]];
  });
  return Object.fromEntries(entries);
}

export function objectHeading({ url, params }: Visit, object: StoredObject, tab: string | undefined): Html {
  const { className, id, version, ctime, mtime, removed } = object;
  const outcome = params === url.searchParams && getOwn(OUTCOMES, params.get('done') ?? '');
  const addresses = {
    ...(!removed && { Fields: objectAddress(className, id), 'Leaf rows': objectAddress(className, id, 'leaves') }),
    History: objectAddress(className, id, 'history'),
    Rewind: rewindAddress(className, [id]),
  };
  return html`<h1><a href="${listAddress(className)}">${className}</a> <span class="faint">/</span> ${id}
      ${removed && badge('bad', 'deleted')}</h1>
    <p class="lead">Version ${version}, written ${moment(mtime)}. Created ${moment(ctime)}.</p>
    ${tab && tabs('Object', tab, addresses)}
    ${outcome && notice('good', outcome)}`;
}
