import { type Issue, SelvedgeError, SyncError, ValidationError } from '../../base/errors.ts';
import { randomId } from '../../base/id.ts';
import type { JsonObject } from '../../base/json.ts';
import { type Html, html } from '../../compose/html.ts';
import { withoutSecrets } from '../../data/access/mask.ts';
import { isBuiltIn } from '../../data/schema/fields.ts';
import { applyOperations } from '../../model/operation.ts';
import { formatPath, startsWithPath, valueAt } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { masterReader } from '../as-master.ts';
import { confirmed, hidden, notice, postForm } from '../parts.ts';
import { addressOf, listAddress, objectAddress, type Screen, seeOther, type Visit } from '../screen.ts';
import { controlRow, type EditorRow, issueText } from './control-markup.ts';
import { controlsOf, type EditorControl, jsonControl } from './controls.ts';
import { asJsonEdit, type ControlEdit, NEW_NAME, NEW_VALUE, operationsOf, readEdits } from './edits.ts';
import { withinFormLimit } from './form-size.ts';
import { readableNames } from './readable-names.ts';
import { missing, objectHeading, type Subject, subjectOf } from './subject.ts';
import { toChange, write } from './write.ts';

/** A form that was not saved, and the refusal if it was tried. */
interface Unsaved {
  readonly form: URLSearchParams;
  readonly edits: readonly ControlEdit[];
  readonly error?: SelvedgeError;
}

const OVERTAKEN =
  'Someone else saved this object first, so nothing was written. Below is their version with your edits laid over it. Check it, and save again.';

export async function showObject(visit: Visit): Promise<Screen | Response> {
  const subject = await subjectOf(visit);
  const object = subject.id ? await read(visit, subject) : undefined;
  const { typed: form } = visit;
  const unsaved = form && { form, edits: readEdits(form, allControls(subject, object)) };
  if (object || !subject.id) return editor(visit, subject, object, unsaved);
  const [tombstone] = await visit.services.database.get([subject], { removed: true });
  if (!tombstone || subject.isRelayed) throw missing(subject);
  return seeOther(objectAddress(subject.className, subject.id, 'history'));
}

export async function saveObject(visit: Visit): Promise<Screen | Response> {
  const { params } = visit;
  const subject = await subjectOf(visit);
  const { className, id, schema } = subject;
  const object = id ? await read(visit, subject) : undefined;
  if (id && !object) throw missing(subject);
  const edits = readEdits(params, allControls(subject, object));
  try {
    if (object && String(object.version) !== params.get('version')) throw new SyncError(OVERTAKEN);
    const row = rowOf(object);
    const operations = operationsOf(schema, row, edits);
    const change = toChange(operations, applyOperations(row, operations));
    if (!object) {
      const data = applyOperations({}, change.operations);
      const named = params.get('objectId')?.trim() || visit.services.database.models.get(className)?.idOf(data, false);
      const created = await write(visit, {
        kind: 'create',
        className,
        id: named || randomId(),
        data,
        acl: change.acl ?? undefined,
      });
      return seeOther(objectAddress(className, created, 'object', 'created'));
    }
    if (operations.length > 0)
      await write(visit, { kind: 'update', className, id, ...change, ifVersion: object.version });
    return seeOther(objectAddress(className, id, 'object', operations.length > 0 ? 'saved' : 'unchanged'));
  } catch (error) {
    if (!(error instanceof SelvedgeError)) throw error;
    const latest = error instanceof SyncError ? ((await read(visit, subject)) ?? object) : object;
    return editor(visit, subject, latest, { form: params, edits, error });
  }
}

export async function deleteObject(visit: Visit): Promise<Response> {
  const subject = await subjectOf(visit);
  const { className, id, isRelayed } = subject;
  await write(visit, { kind: 'remove', className, id, ifVersion: Number(visit.params.get('version')) });
  return seeOther(isRelayed ? listAddress(className) : objectAddress(className, id, 'history', 'deleted'));
}

/** As it is stored: what an `afterFind` trigger made of a field would be written back with the next edit of it. */
async function read({ services }: Visit, subject: Subject): Promise<StoredObject | undefined> {
  const { className, id, isRelayed, schema } = subject;
  const [object] = await (isRelayed ? masterReader(services.service) : services.database).get([{ className, id }]);
  return object && { ...object, data: { ...withoutSecrets(object).data, ...schema.relations } };
}

function rowOf(object: StoredObject | undefined): JsonObject {
  return { ...object?.data, ...(object?.acl && { ACL: object.acl }) };
}

function allControls({ schema, fields }: Subject, object: StoredObject | undefined): EditorControl[] {
  const blank = object ? 'public' : "the class's default";
  const acl = { ...jsonControl(['ACL'], object?.acl), type: `blank is ${blank}, {} is private` };
  return withinFormLimit([...controlsOf(schema, fields, object?.data), acl]);
}

/** An edit whose field has gone, or now has another control, becomes JSON, so that nothing typed is lost. */
function rowsOf(
  controls: readonly EditorControl[],
  data: JsonObject,
  edits: readonly ControlEdit[],
  issues: readonly Issue[],
): EditorRow[] {
  const rows = new Map<string, Pick<EditorRow, 'control' | 'edit'>>(
    controls.map((control) => [formatPath(control.path), { control }]),
  );
  for (const edit of edits) {
    const { kind, path } = edit.control;
    const drawn = rows.get(formatPath(path))?.control;
    if (kind === 'password' && drawn?.kind !== kind) continue;
    const kept = drawn?.kind === kind ? { ...edit, control: drawn } : asJsonEdit(edit, valueAt(data, path));
    rows.set(formatPath(path), { edit: kept, control: kept.control });
  }
  return [...rows.values()].map((row, index) => ({
    ...row,
    id: `field-${index}`,
    issues: issues.filter(({ path }) => startsWithPath(path, row.control.path)),
  }));
}

async function editor(
  visit: Visit,
  subject: Subject,
  object: StoredObject | undefined,
  unsaved?: Unsaved,
): Promise<Screen> {
  const { token, services } = visit;
  const { className, id } = subject;
  const { form, error } = unsaved ?? {};
  const issues = error instanceof ValidationError ? error.issues : [];
  const edits = unsaved?.edits.filter(({ isAdded }) => !isAdded) ?? [];
  const rows = rowsOf(allControls(subject, object), rowOf(object), edits, issues);
  const names = await readableNames(
    services,
    rows.map(({ control }) => control.value),
  );
  const version = hidden({ version: object?.version });
  const idInput = html`<div class="field">
    <div class="name"><label for="object-id">objectId</label><small>optional</small></div>
    <div class="control"><input id="object-id" name="objectId" value="${form?.get('objectId')}" autocomplete="off"></div>
  </div>`;
  const fields = html`${version}
    <div class="card fields">
      ${!object && !isBuiltIn(className) && idInput}
      ${rows.map((row) => controlRow(row, names))}
      <div class="field">
        <div class="name"><input name="${NEW_NAME}" value="${form?.get(NEW_NAME)}" aria-label="Name of a new field"
          placeholder="New field" autocomplete="off" autocapitalize="off"></div>
        <div class="control"><textarea name="${NEW_VALUE}" class="code" rows="1" aria-label="Value of the new field, as JSON"
          placeholder="Its value, as JSON" spellcheck="false" autocapitalize="off">\n${form?.get(NEW_VALUE)}</textarea></div>
      </div>
    </div>
    <div class="save"><button class="primary">${object ? 'Save' : 'Create'}</button>
      <span class="faint">${object && 'Only what you changed is written. An empty JSON box removes its field.'}</span></div>`;
  const removal = confirmed(
    'Delete',
    `This deletes ${className} ${id}.`,
    html`<button class="danger">Yes, delete it</button>`,
  );
  const body = html`${object ? objectHeading(visit, object, subject.isRelayed ? undefined : 'Fields') : html`<h1>New ${className}</h1>`}
    ${error && summary(error, issues, rows)}
    ${postForm(token, addressOf('object', { class: className, id: id || undefined }), fields)}
    ${object && postForm(token, objectAddress(className, id, 'delete'), html`${version}${removal}`)}`;
  return { title: object ? `${className} ${id}` : `New ${className}`, body, status: error?.statusCode };
}

function summary(error: SelvedgeError, issues: readonly Issue[], rows: readonly EditorRow[]): Html {
  if (issues.length === 0) return notice('bad', error instanceof SyncError ? OVERTAKEN : error.message);
  const items = issues.map((issue) => {
    const row = rows.find((each) => each.issues.includes(issue));
    return html`<li>${row ? html`<a href="#${row.id}">${issueText(issue)}</a>` : issueText(issue)}</li>`;
  });
  return notice('bad', html`Nothing was saved.<ul>${items}</ul>`);
}
