import { messageOf, QueryError } from '../../base/errors.ts';
import { isArray } from '../../base/json.ts';
import { inParallel } from '../../base/parallel.ts';
import { type Html, html } from '../../compose/html.ts';
import type { Action } from '../../data/access/permissions.ts';
import { INSTALLATION, JOB_STATUS, SESSION, USER } from '../../data/platform-classes.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import { timeOf } from '../../model/tagged.ts';
import { printQuery } from '../../query/text/print.ts';
import { clip, moment, objectLink, spanText } from '../format.ts';
import type { ConsoleHost } from '../host.ts';
import { MAX_COUNTED, RECENT_RUNS } from '../limits.ts';
import { classesOf } from '../objects/sidebar.ts';
import { badge, numberHeading, type Tone, table } from '../parts.ts';
import { addressOf, listAddress, rewindAddress, type Screen, type Visit } from '../screen.ts';
import { healthSummary } from './health.ts';

const READING: readonly Action[] = ['get', 'find', 'count'];
const WRITING: readonly Action[] = ['create', 'update', 'delete'];

export async function showOverview({ services }: Visit): Promise<Screen> {
  const [classes, health, runs] = await Promise.all([
    classTable(services),
    healthSummary(services),
    runTable(services),
  ]);
  const body = html`<div class="heading"><h1>Overview</h1><a class="button" href="${rewindAddress()}">Rewind</a></div>
    ${health}
    <div class="classes">${classes}</div>
    <p class="faint">These are each class's rules. An object's own ACL can narrow them.</p>
    <h2>Recent job runs</h2>
    ${runs}`;
  return { title: 'Overview', body };
}

async function classTable(services: ConsoleHost): Promise<Html> {
  const rows = await inParallel(await classesOf(services), async (schema) => {
    const { className } = schema;
    const isRelayed = services.service.options.upstream?.holds(className);
    const rules = (actions: readonly Action[], forAnyone: Tone): Html =>
      isRelayed ? badge('plain', 'as the other server says') : audiences(schema, actions, forAnyone);
    return html`<tr>
      <td><a href="${listAddress(className)}">${className}</a></td>
      <td class="number">${isRelayed ? badge('plain', 'relayed') : await countOf(services, className)}</td>
      <td class="who" data-label="Read">${rules(READING, 'info')}</td>
      <td class="who" data-label="Write">${rules(WRITING, 'warn')}</td>
    </tr>`;
  });
  return table('Classes', ['Class', numberHeading('Objects'), 'Who may read', 'Who may write'], rows);
}

async function runTable({ database }: ConsoleHost): Promise<Html> {
  const order = [{ path: ['createdAt'], descending: true }];
  const { objects } = await database.find({ className: JOB_STATUS, order, limit: RECENT_RUNS });
  const rows = objects.map(({ id, ctime, data: { jobName, status, message, finishedAt } }) => {
    const tone = status === 'succeeded' ? 'good' : status === 'failed' ? 'bad' : 'info';
    const endedAt = timeOf(finishedAt);
    return html`<tr>
      <td>${objectLink(JOB_STATUS, id, String(jobName))}</td>
      <td>${badge(tone, String(status))}</td>
      <td>${moment(ctime)}</td>
      <td class="number">${endedAt !== undefined && spanText((endedAt - ctime) / 1000)}</td>
      <td class="wide faint">${clip(String(message ?? ''), 200)}</td>
    </tr>`;
  });
  if (rows.length === 0) return html`<p class="faint">None of the app's jobs has run lately.</p>`;
  return html`<div class="entries">${table('Job runs', ['Job', 'Status', 'Began', numberHeading('Took'), 'Message'], rows)}</div>
    <p><a href="${listAddress(JOB_STATUS)}">All runs</a></p>`;
}

async function countOf({ database }: ConsoleHost, className: string): Promise<Html | string> {
  try {
    return (await database.count({ className, maxKeys: MAX_COUNTED })).toLocaleString('en');
  } catch (error) {
    const query = addressOf('query', { q: `${printQuery({ className })} select count(*)` });
    if (error instanceof QueryError) return html`<a href="${query}">Many: count them</a>`;
    return badge('bad', 'not counted', messageOf(error));
  }
}

/** A badge for each audience, which names its actions unless it has them all. */
function audiences(schema: ClassSchema, actions: readonly Action[], forAnyone: Tone): Html {
  const granted = new Map<string, Action[]>();
  for (const action of actions) {
    for (const who of admitted(schema, action)) granted.set(who, [...(granted.get(who) ?? []), action]);
  }
  const badges = [...granted].map(([who, some]) => {
    const text = some.length < actions.length ? `${who}: ${some.join(', ')}` : who;
    return html`${badge(who === 'anyone' ? forAnyone : 'good', text)} `;
  });
  return badges.length > 0 ? html`${badges}` : badge('plain', 'master key only');
}

/** Who gets past `admit`, and past the rules that built-in classes add to it, in words. */
function admitted({ className, permissions }: ClassSchema, action: Action): string[] {
  if (className === INSTALLATION && ['find', 'count', 'delete'].includes(action)) return [];
  const { '*': anyone, requiresAuthentication, pointerFields, ...named } = permissions[action] ?? {};
  const userFields = READING.includes(action) ? permissions.readUserFields : permissions.writeUserFields;
  const owners = action === 'create' ? [] : [...(isArray(pointerFields) ? pointerFields : []), ...(userFields ?? [])];
  const principals = Object.keys(named).filter((who) => named[who] === true);
  const some = [
    ...principals.map((who) => (who.startsWith('role:') ? who.replace(':', ' ') : `user ${who}`)),
    ...new Set(owners.map((field) => `its ${field}`)),
  ];
  const all = anyone ? ['anyone'] : requiresAuthentication && owners.length === 0 ? ['users'] : some;
  const isPersonal = className === SESSION || (className === USER && ['update', 'delete'].includes(action));
  return isPersonal && all.length > 0 ? ['its own user'] : all;
}
