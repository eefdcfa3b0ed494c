import { messageOf } from '../../base/errors.ts';
import { type JsonObject, mapValues } from '../../base/json.ts';
import { inParallel } from '../../base/parallel.ts';
import { isTagged } from '../../model/tagged.ts';
import { segment } from '../../store/remote/http.ts';
import { writeConfig } from '../from-parse/copy-app.ts';
import { type ClassCopy, isLive } from '../from-parse/copy-class.ts';
import { withOwnFiles } from '../from-parse/copy-files.ts';
import { finishClass, prepareClass } from '../from-parse/schemas.ts';
import type { Outcome } from '../outcome.ts';
import type { Placed } from '../row.ts';
import { batchesOf, type Counts, describeCounts, noCounts, writeBatch } from '../write-rows.ts';
import type { Dump } from './read-dump.ts';

interface Storing extends Pick<ClassCopy, 'server' | 'existing' | 'signal' | 'report' | 'note'> {
  /** Where the old server's files are, each under its name. */
  readonly filesUrl: string | undefined;
}

/** Writes every class's permissions, and only then any row. Whether it ends or stops, it gives an account. */
export async function storeDump({ classes, config, hasSchemas }: Dump, storing: Storing): Promise<Outcome> {
  const { server, existing, filesUrl, signal, report, note } = storing;
  const begun = new Map<string, Counts>();
  let hasFailed = false;
  let lacksFiles = false;
  const onRefusal = (place: string, cause: string): void => {
    hasFailed = true;
    note(`${place}: ${cause}`);
  };
  async function withFiles({ place, row }: Placed): Promise<Placed> {
    lacksFiles ||= !filesUrl && Object.values(row).some((value) => isTagged(value, 'File') && !value.url);
    if (!filesUrl) return { place, row };
    return { place, row: await withOwnFiles(server, locateFiles(row, filesUrl), (cause) => onRefusal(place, cause)) };
  }

  let stopped: string | undefined;
  try {
    for (const { schema } of hasSchemas ? classes : [])
      await prepareClass({ server, schema, note }, existing !== 'keep');
    for (const { schema, total, rows } of classes) {
      const { className } = schema;
      const counts = noCounts();
      begun.set(className, counts);
      let done = 0;
      for await (const batch of batchesOf(rows())) {
        signal.throwIfAborted();
        const live = batch.filter(({ row }) => isLive(className, row));
        await writeBatch({ server, className, existing, counts, onRefusal }, await inParallel(live, withFiles));
        done += batch.length;
        report(`${className}: ${done} of ${total} rows`);
      }
      if (hasSchemas) await finishClass({ server, schema, note });
    }
    if (config) await writeConfig(server, config, existing);
  } catch (error) {
    stopped = messageOf(error);
  }

  const lines = classes.map(({ schema: { className } }) => {
    const counts = begun.get(className);
    return `${className}: ${counts ? describeCounts(counts) : 'not begun'}.`;
  });
  if (lacksFiles)
    lines.push('A dump has the names of files, and not their bytes. To copy those, run again with --files-url.');
  if (stopped)
    lines.push(`The import stopped: ${stopped}`, 'Run the same command again. Rows with ids are stored only once.');
  const data = { classes: Object.fromEntries(begun), stopped };
  return { text: lines.join('\n'), data, failed: hasFailed || stopped !== undefined };
}

function locateFiles(row: JsonObject, filesUrl: string): JsonObject {
  return mapValues(row, (value) =>
    isTagged(value, 'File')
      ? { ...value, url: `${filesUrl.replace(/\/+$/, '')}/${segment(String(value.name))}` }
      : value,
  );
}
