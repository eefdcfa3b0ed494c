import type { Issue } from '../../base/errors.ts';
import { type Html, html } from '../../compose/html.ts';
import type { Field } from '../../model/field.ts';
import { formatPath } from '../../model/path.ts';
import type { ReadableNames } from '../format.ts';
import { jsonText, valueText } from '../format.ts';
import { hidden } from '../parts.ts';
import { choicesOf, controlText } from './control-text.ts';
import type { EditorControl, Kind } from './controls.ts';
import { type ControlEdit, inputName } from './edits.ts';
import { pointersIn } from './readable-names.ts';

const MOST_LINES = 12;
const FIXED_LENGTH = 500;

const PLACEHOLDERS: Partial<Record<Kind, string>> = {
  password: 'Never shown. Type to set it',
  date: 'YYYY-MM-DDThh:mm:ssZ',
  geopoint: 'Latitude, longitude',
};

export interface EditorRow {
  readonly id: string;
  readonly control: EditorControl;
  /** What the user had typed, when a save was refused. */
  readonly edit?: ControlEdit;
  readonly issues: readonly Issue[];
}

export function controlRow({ id, control, edit, issues }: EditorRow, names: ReadableNames): Html {
  const { kind, path, value, field } = control;
  const was = controlText(control);
  const described = html`id="${id}" aria-describedby="${id}-notes" aria-invalid="${String(issues.length > 0)}"`;
  const clears = [value !== undefined && !field?.required && 'remove', field?.nullable && value !== null && 'null'];
  const boxes = clears.map(
    (clear) =>
      clear &&
      html`<label><input type="checkbox" name="${inputName('clear', control)}" value="${clear}"
        aria-label="${clear === 'null' ? 'Set to null' : 'Remove'}: ${formatPath(path)}"
        ${edit?.clear === clear && html`checked`}> ${clear}</label>`,
  );
  const pointers = pointersIn(value);
  const isOvertaken = edit && edit.was !== was;
  return html`<div class="field">
    <div class="name"><label id="${id}-label" for="${id}">${formatPath(path)}</label><small>${hintOf(control)}</small></div>
    <div class="control">
      ${input(control, kind === 'password' ? '' : (edit?.text ?? was), described, id)}
      ${kind !== 'fixed' && hidden({ [inputName('was', control)]: was })}
      <div id="${id}-notes">
        ${issues.map((issue) => html`<p class="bad">${issueText(issue)}</p>`)}
        ${kind === 'password' && edit?.text && html`<p class="warn">Type the new password again.</p>`}
        ${isOvertaken && html`<p class="warn">Changed meanwhile to ${value === undefined ? 'nothing' : jsonText(value)}</p>`}
        ${pointers.length > 0 && html`<p class="faint">Points to ${valueText(pointers, names)}</p>`}
      </div>
    </div>
    <div class="clears">${kind !== 'fixed' && kind !== 'json' && boxes}</div>
  </div>`;
}

export function issueText({ path, message }: Issue): string {
  return `${formatPath(path) || 'The field'} ${message.replace(/\.$/, '')}.`;
}

function input(control: EditorControl, text: string, described: Html, id: string): Html {
  const { kind, field, value } = control;
  const name = inputName('is', control);
  const named = html`name="${name}" ${described}`;
  switch (kind) {
    case 'fixed': {
      const shown =
        value === undefined ? 'No value' : field?.control === 'password' ? 'Set' : jsonText(value, FIXED_LENGTH);
      return html`<output ${described}>${shown}</output>`;
    }
    case 'flag':
      return html`<input type="checkbox" value="true" ${named} ${text !== '' && html`checked`}>`;
    case 'select':
      return html`<select ${named}>${[['', 'No value'], ...choicesOf(control)].map(
        ([json, label]) => html`<option value="${json}" ${json === text && html`selected`}>${label}</option>`,
      )}</select>`;
    case 'multi':
      return html`<div class="choices" role="group" aria-labelledby="${id}-label" tabindex="-1" ${described}>${choicesOf(
        control,
      ).map(
        ([json, label]) =>
          html`<label><input type="checkbox" name="${name}" value="${json}" ${text.split('\n').includes(json) && html`checked`}> ${label}</label>`,
      )}</div>`;
    case 'json':
    case 'textarea': {
      const rows = Math.min(MOST_LINES, Math.max(kind === 'json' ? 1 : 3, text.split('\n').length));
      const code = kind === 'json' && html`class="code" spellcheck="false" autocapitalize="off" placeholder="No value"`;
      // A browser drops one line break after the tag, which must not be the value's own.
      return html`<textarea ${named} rows="${rows}" ${code}>\n${text}</textarea>`;
    }
    case 'password':
      return html`<input type="password" ${named} autocomplete="new-password" placeholder="${PLACEHOLDERS.password}">`;
    default:
      return html`<input ${named} value="${text}" autocomplete="off" placeholder="${PLACEHOLDERS[kind]}">`;
  }
}

function hintOf({ kind, type, field }: EditorControl): string {
  const hints = [
    type,
    kind === 'json' && type !== 'json' && (type ? 'as JSON' : 'JSON'),
    kind === 'fixed' && 'read-only',
    ...(field ? rulesOf(field) : []),
  ];
  return hints.filter(Boolean).join(' · ');
}

function rulesOf(field: Field): (string | false | undefined)[] {
  return [
    field.required && 'required',
    field.unique && 'unique',
    bounds(field.minValue, field.maxValue),
    bounds(field.minLength, field.maxLength)?.concat(' long'),
    field.default !== undefined && `default ${JSON.stringify(field.default)}`,
  ];
}

function bounds(least: number | undefined, most: number | undefined): string | undefined {
  if (most === undefined) return least === undefined ? undefined : `at least ${least}`;
  return least === undefined ? `up to ${most}` : `${least} to ${most}`;
}
