// A form sends each control's text twice: as it was drawn, and as it is. Only those that differ are edits, so a save
// writes nothing that the user did not touch, and after a conflict the edits can be laid over the newer version.
import { InputError, type Issue, ValidationError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { getOwn, type Json, type JsonObject, jsonEqual } from '../../base/json.ts';
import { describeType, HEAD_FIELDS } from '../../data/schema/fields.ts';
import { isName } from '../../data/schema/names.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import { typeOf } from '../../data/write/values.ts';
import { applyOperations, diffData, type Operation } from '../../model/operation.ts';
import { formatPath, toPath } from '../../model/path.ts';
import { readJson } from '../../parse/http/read-json.ts';
import { controlText, readControlValue } from './control-text.ts';
import { type EditorControl, jsonControl, PLAIN_KINDS } from './controls.ts';

export interface ControlEdit {
  readonly control: EditorControl;
  readonly text: string;
  /** The text that the user started from. */
  readonly was: string;
  /** The box that was ticked beside the control, which overrides its text. */
  readonly clear?: string;
  /** It comes from the inputs for a new field. */
  readonly isAdded?: boolean;
}

/** The inputs of the field that the user may add. */
export const NEW_NAME = 'new-name';
export const NEW_VALUE = 'new-value';

/** The name of one of a control's inputs. As JSON, any key survives the trip through a form. */
export function inputName(role: 'is' | 'was' | 'clear', { kind, path }: EditorControl): string {
  return `${role}:${kind}:${JSON.stringify(formatPath(path))}`;
}

export function isPasswordInput(name: string): boolean {
  return name.startsWith('is:password:');
}

export function readEdits(form: URLSearchParams, controls: readonly EditorControl[]): ControlEdit[] {
  const inputs = groupBy(form, ([name]) => name);
  const textIn = (name: string): string =>
    (inputs.get(name) ?? []).map(([, text]) => text.replaceAll('\r\n', '\n')).join('\n');
  const drawn = new Map(controls.map((control) => [inputName('was', control), control]));
  const edits = [...inputs.keys()].flatMap((name): ControlEdit[] => {
    const control = drawn.get(name) ?? vanishedControl(name, controls);
    if (!control || control.kind === 'fixed') return [];
    const [text, was] = [textIn(inputName('is', control)), textIn(name)];
    const clear = textIn(inputName('clear', control)) || undefined;
    return text !== was || clear ? [{ control, text, was, clear }] : [];
  });
  const added = textIn(NEW_NAME).trim();
  const text = textIn(NEW_VALUE);
  return added || text.trim()
    ? [...edits, { control: jsonControl([added], undefined), text, was: '', isAdded: true }]
    : edits;
}

/** The control of a field that has been removed, or has changed its type, since the form was drawn. */
function vanishedControl(name: string, controls: readonly EditorControl[]): EditorControl | undefined {
  const [, named, quoted] = /^was:(\w+):(".*")$/s.exec(name) ?? [];
  const kind = PLAIN_KINDS.find((each) => each === named);
  if (!kind || !quoted) return undefined;
  const path = toPath(String(readJson(quoted, "An input's name")));
  return { kind, path, field: controls.find((control) => jsonEqual(control.path, path))?.field };
}

/** The same edit in a JSON box, which can show any `value` that the field now has. */
export function asJsonEdit(edit: ControlEdit, value: Json | undefined): ControlEdit {
  const { control } = edit;
  const convert = (typed: ControlEdit): string => {
    try {
      return controlText({ path: control.path, kind: 'json', value: valueOfEdit(typed) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return typed.text;
    }
  };
  return {
    control: { ...control, kind: 'json', value },
    text: convert(edit),
    was: convert({ ...edit, text: edit.was, clear: undefined }),
  };
}

/** The least that turns `row` into what the edits ask for. It throws a ValidationError with every unreadable field. */
export function operationsOf(schema: ClassSchema, row: JsonObject, edits: readonly ControlEdit[]): Operation[] {
  const issues: Issue[] = [];
  const seen = new Set<string>();
  const wanted = edits.flatMap((edit): Operation[] => {
    const { path } = edit.control;
    try {
      if (seen.size === seen.add(formatPath(path)).size) throw new InputError('is given twice');
      const value = valueOfEdit(edit);
      if (path.length === 1 && (path[0] !== 'ACL' || edit.isAdded)) checkAgainstSchema(schema, row, edit, value);
      return [value === undefined ? { kind: 'unset', path } : { kind: 'set', path, value }];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      issues.push({ path, code: 'type', message: error.message });
      return [];
    }
  });
  if (issues.length > 0) throw new ValidationError(issues);
  return diffData(row, applyOperations(row, wanted));
}

function valueOfEdit({ control, text, clear }: ControlEdit): Json | undefined {
  if (clear) return clear === 'null' ? null : undefined;
  return readControlValue(control, text);
}

/** The Parse routes refuse the same, but one field at a time, and without saying which in a form that a program can read. */
function checkAgainstSchema(
  schema: ClassSchema,
  row: JsonObject,
  { control, isAdded }: ControlEdit,
  value: Json | undefined,
): void {
  const [name = ''] = control.path;
  if (!isName(name)) throw new InputError('needs a name of letters, digits and _, starting with a letter');
  if (Object.hasOwn(HEAD_FIELDS, name)) throw new InputError('is kept by the server');
  if (isAdded && getOwn(row, name) !== undefined) throw new InputError('is a field already');
  if (isAdded && value === undefined) throw new InputError('needs a value');
  const expected = schema.declared.has(name) ? undefined : getOwn(schema.fields, name);
  if (expected?.required && (value ?? '') === '') throw new InputError('is required');
  const given = value === undefined ? undefined : typeOf(value);
  if (expected && given && describeType(expected) !== describeType(given)) {
    throw new InputError(`must be of the type ${describeType(expected)}, not ${describeType(given)}`);
  }
}
