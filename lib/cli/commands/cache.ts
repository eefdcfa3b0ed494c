import type { CacheListing, ListedEntry, PurgeSummary } from '../../cache/cache.ts';
import { formatTable } from '../../query/frame/table.ts';
import { call } from '../call.ts';
import { type CommandGroup, defineCommand, UsageError } from '../command.ts';
import { confirm, confirmOptions } from '../confirm.ts';
import { withProgress } from '../progress.ts';
import { resolveTarget, targetOptions } from '../target.ts';

const PATH = '/_admin/cache';

/** Tags named in a row of the table. `--json` has them all. */
const SHOWN_TAGS = 3;

const selectionOptions = {
  href: { type: 'string', value: 'ADDRESS', description: 'Only this address, in all its variants' },
  tag: { type: 'string', description: 'Only entries with this tag, such as Country or Country/FRA' },
  prefix: { type: 'string', value: 'TEXT', description: 'Only addresses that begin with this' },
} as const;

const list = defineCommand({
  description:
    'Lists the live entries.\nThey are those of the shared tier, and of the memory of the instance that answers.',
  options: { ...selectionOptions, ...targetOptions },
  examples: ['selvedge cache list', 'selvedge cache list --tag Country --json'],

  async run({ options, terminal }) {
    const target = resolveTarget(options, terminal);
    const { href, tag, prefix = '' } = options;
    const found: ListedEntry[] = [];
    await withProgress(terminal, async (report) => {
      let cursor: string | undefined;
      let first: ReadonlySet<string> | undefined;
      do {
        const page: CacheListing = await call(target, PATH, { query: { cursor } });
        // Each slice may come from another instance, and repeat an entry from the first one's memory.
        found.push(...page.entries.filter((entry) => !first?.has(JSON.stringify(entry))));
        first ??= new Set(page.entries.map((entry) => JSON.stringify(entry)));
        cursor = page.cursor;
        report(`${found.length} entries`);
      } while (cursor !== undefined);
    });
    const entries = found
      .filter((entry) => entry.href.startsWith(prefix) && entry.href === (href ?? entry.href))
      .filter((entry) => tag === undefined || entry.tags.includes(tag))
      .sort((a, b) => a.href.localeCompare(b.href));
    return { text: entries.length > 0 ? formatTable(entries.map(toRow)) : 'No entries.', data: { entries } };
  },
});

const purge = defineCommand({
  description: 'Expires an address, a tag, a prefix or everything.\nIt asks before clearing everything.',
  options: { ...selectionOptions, ...confirmOptions, ...targetOptions },
  examples: ['selvedge cache purge --tag Country', 'selvedge cache purge --prefix view:', 'selvedge cache purge --yes'],

  async run({ options, terminal }) {
    const { href, tag, prefix } = options;
    const [chosen, second] = Object.entries({ href, tag, prefix }).filter(([, value]) => value !== undefined);
    if (second) throw new UsageError('Give only one of --href, --tag and --prefix.');
    // An unset shell variable must not be taken to mean everything.
    if (chosen?.[1] === '') throw new UsageError(`--${chosen[0]} needs a value.`);
    const target = resolveTarget(options, terminal);
    if (!chosen) await confirm(`This empties the whole cache of ${target.url}.`, options, terminal);

    const missed = new Set<string>();
    let examined = 0;
    await withProgress(terminal, async (report) => {
      let cursor: string | undefined;
      do {
        const query = { href, tag, prefix, cursor };
        const slice: Partial<PurgeSummary> = await call(target, PATH, { method: 'DELETE', query });
        for (const name of slice.undelivered ?? []) missed.add(name);
        examined += slice.examined ?? 0;
        cursor = slice.cursor;
        report(`${examined} entries examined`);
      } while (cursor !== undefined);
    });

    const undelivered = [...missed];
    const subject = chosen ? chosen.join(' ') : 'everything';
    const shortfall = [
      `The purge of ${subject} is not complete. The shared tier did not take: ${undelivered.join(', ')}`,
      'Other instances may still serve those entries. Run this again, and if it lasts, "selvedge doctor".',
    ];
    const failed = undelivered.length > 0;
    return { text: failed ? shortfall.join('\n') : `Purged ${subject}.`, data: { undelivered }, failed };
  },
});

function toRow({ href, bytes, expiresAt, tags }: ListedEntry): object {
  const more = tags.length > SHOWN_TAGS ? ` and ${tags.length - SHOWN_TAGS} more` : '';
  return { href, bytes, expiresAt, tags: tags.slice(0, SHOWN_TAGS).join(' ') + more };
}

export default {
  description: "Lists and purges a running app's cached fragments.",
  subcommands: { list, purge },
} satisfies CommandGroup;
