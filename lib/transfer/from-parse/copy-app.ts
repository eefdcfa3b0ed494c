import { messageOf, NotFoundError } from '../../base/errors.ts';
import { getOwn, type JsonObject } from '../../base/json.ts';
import { MASTER_ONLY, ROLE, SESSION, USER } from '../../data/platform-classes.ts';
import { isClassName } from '../../data/schema/names.ts';
import { type Connection, send } from '../../store/remote/connection.ts';
import type { Outcome } from '../outcome.ts';
import type { Existing } from '../plan-write.ts';
import type { RemoteSchema } from '../server.ts';
import { describeCounts } from '../write-rows.ts';
import { type ClassCopy, copyClass } from './copy-class.ts';

/** A session needs its user to be there. */
const FIRST = [USER, ROLE, SESSION];

/** Parse Server keeps schedules without running them, and here they would run. */
const isCopied = (className: string): boolean => isClassName(className) && !MASTER_ONLY.includes(className);

/** The classes to copy, in order: those that are named, or all but Parse Server's own bookkeeping. */
export function chooseClasses(
  all: readonly RemoteSchema[],
  named: readonly string[],
  note: ClassCopy['note'],
): RemoteSchema[] {
  const names = all.map(({ className }) => className);
  const unknown = named.find((name) => !names.includes(name) || !isCopied(name));
  if (unknown)
    throw new NotFoundError(`There is no class ${unknown} to copy. There are ${names.filter(isCopied).join(', ')}.`);
  const internal = names.filter((name) => !isCopied(name));
  if (named.length === 0 && internal.length > 0) note(`Parse Server's own ${internal.join(', ')} stay behind.`);
  const rank = ({ className }: RemoteSchema): number =>
    FIRST.includes(className) ? FIRST.indexOf(className) : FIRST.length;
  return all
    .filter(({ className }) => (named.length > 0 ? named.includes(className) : isCopied(className)))
    .sort((a, b) => rank(a) - rank(b));
}

/** Whether it ends or stops, it gives an account of each class. */
export async function copyApp(
  copy: ClassCopy,
  schemas: readonly RemoteSchema[],
  withConfig: boolean,
): Promise<Outcome> {
  const { checkpoint } = copy;
  let stopped: string | undefined;
  try {
    for (const schema of schemas) await copyClass(copy, schema);
    if (withConfig) await writeConfig(copy.server, await send<Config>(copy.source, 'GET', 'config'), copy.existing);
    await checkpoint.remove();
  } catch (error) {
    stopped = messageOf(error);
  }

  const lines = schemas.map(({ className }) => {
    const progress = checkpoint.classes.get(className);
    if (!progress) return `${className}: not begun.`;
    const removed = progress.removed > 0 ? `, ${progress.removed} removed` : '';
    return `${className}: ${describeCounts(progress)}${removed}${progress.isDone ? '' : ', and not finished'}.`;
  });
  if (checkpoint.classes.get(USER)?.created && !copy.passwords) {
    lines.push(
      'The users came without their passwords. To bring those, run again with --passwords and --existing merge.',
    );
  }
  if (stopped) lines.push(`The import stopped: ${stopped}`, 'Run the same command to go on from there.');
  const isRefused = [...checkpoint.classes.values()].some(({ refused }) => refused > 0);
  const data = { classes: Object.fromEntries(checkpoint.classes), stopped };
  return { text: lines.join('\n'), data, failed: isRefused || stopped !== undefined };
}

export type Config = { readonly params: JsonObject; readonly masterKeyOnly?: JsonObject };

export async function writeConfig(server: Connection, theirs: Config, existing: Existing): Promise<void> {
  const ours = await send<Config>(server, 'GET', 'config');
  const wanted = Object.entries(theirs.params).filter(
    ([name]) => existing !== 'keep' || getOwn(ours.params, name) === undefined,
  );
  if (wanted.length === 0) return;
  const masterKeyOnly = Object.fromEntries(
    wanted.map(([name]) => [name, getOwn(theirs.masterKeyOnly ?? {}, name) === true]),
  );
  await send(server, 'PUT', 'config', { params: Object.fromEntries(wanted), masterKeyOnly });
}
