import { InputError, LimitError, messageOf } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import { readLimited } from '../../base/read-limited.ts';
import { encodeValue } from '../../model/encode.ts';
import type { Field, FieldType } from '../../model/field.ts';
import { checkEach, refuse } from '../../model/issues.ts';
import type { FileValue } from '../../model/tagged.ts';
import type { ValueType } from '../../query/text/value-types.ts';
import { BOOLEAN, NUMBER, POINT } from '../../query/text/value-types.ts';
import { MAX_FORM_BYTES, MAX_FORM_VALUES } from '../limits.ts';
import type { FormDefinition } from './form.ts';

/** Turns a posted file into the value of its field. */
export type TakeFile = (file: File) => FileValue;

const TEXT_TYPES: Partial<Record<FieldType, ValueType<Json>>> = {
  number: NUMBER,
  integer: NUMBER,
  boolean: BOOLEAN,
  geopoint: POINT,
};

/** The body of a post, as a browser sends it. */
export async function readPost(request: Request): Promise<FormData> {
  const type = request.headers.get('content-type') ?? 'application/x-www-form-urlencoded';
  if (!/^(application\/x-www-form-urlencoded|multipart\/form-data)\b/i.test(type)) {
    throw new InputError(`A page takes the post of a form, and not ${type.slice(0, 80)}.`);
  }
  const bytes = await readLimited(request, MAX_FORM_BYTES, "A form's body, files included,");
  const posted = await new Response(bytes, { headers: { 'content-type': type } }).formData().catch((error: unknown) => {
    throw new InputError(`The form cannot be read: ${messageOf(error)}`);
  });
  if ([...posted.keys()].length > MAX_FORM_VALUES)
    throw new LimitError(`A form has at most ${MAX_FORM_VALUES} values.`);
  return posted;
}

/** The named fields of a post, in their Model's types. One ValidationError lists all that is wrong with them. */
export function readInput(
  { model, fields }: FormDefinition,
  posted: FormData,
  takeFile: TakeFile,
): Record<string, unknown> {
  const entries = checkEach(
    fields,
    (name) => [name],
    (name) => {
      const field = model.fields[name] as Field;
      const given = readField(field, posted.getAll(name), takeFile);
      // What the form does not hold stays as it is, unless it must be there.
      const isLeft = given === undefined && !field.required;
      return [
        name,
        isLeft ? undefined : model.processors[name]?.process(given ?? (field.nullable ? given : undefined), 'create'),
      ] as const;
    },
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** `null` for a blank, which clears the field, and `undefined` for what was not sent. */
function readField(field: Field, sent: readonly FormDataEntryValue[], takeFile: TakeFile): unknown {
  const { type, element = { ...field, type: 'string' } } = field;
  if ((type === 'array' ? element.type : type) === 'file') {
    if (sent.some((each) => typeof each === 'string' && each !== '')) {
      refuse('type', 'must be sent as a file: give the form enctype="multipart/form-data"');
    }
    const files = sent.filter((each) => typeof each !== 'string' && (each.size > 0 || each.name !== '')) as File[];
    if (files.some(({ size }) => size === 0)) refuse('type', 'is an empty file');
    return files.length === 0 ? undefined : type === 'array' ? files.map(takeFile) : takeFile(files[0] as File);
  }
  const texts = sent.map((each) =>
    typeof each === 'string' ? each.replace(/\r\n?/g, '\n') : refuse('type', 'must not be a file'),
  );
  // A box that is not ticked sends nothing.
  if (type === 'boolean') return texts.length > 0 && (readText(field, texts.at(-1) ?? '') ?? false);
  if (type !== 'array') return texts.length === 0 ? undefined : readText(field, texts.at(-1) ?? '');

  const choices = field.values ?? element.values;
  if (texts.length === 0 && !choices) return undefined;
  const isOneBox = texts.length === 1 && !choices;
  const items = isOneBox ? (texts[0] ?? '').split(/[,\n]/).map((item) => item.trim()) : texts;
  return items.filter(Boolean).map((item) => readText({ ...element, values: choices }, item));
}

function readText({ type, values, control }: Field, text: string): unknown {
  if (control === 'password' ? text === '' : text.trim() === '') return null;
  const choice = values?.find((value) => String(value) === text);
  if (choice !== undefined) return choice;
  if (type === 'json' || type === 'object') {
    try {
      // It also refuses what parses but cannot be stored, such as 1e999.
      return encodeValue(parseJson(text));
    } catch {
      return refuse('type', 'must be JSON');
    }
  }
  const reader = TEXT_TYPES[type];
  return reader
    ? (reader.read(text) ?? refuse('type', `must be ${reader.wanted}`))
    : type === 'string'
      ? text
      : text.trim();
}
