import { parseDuration } from '../../base/duration.ts';
import { ConfigError } from '../../base/errors.ts';
import type { Layout } from '../../model/layout.ts';
import { formatPath, type Path } from '../../model/path.ts';
import { BODY_FIELD, isHeadPath } from './format/head.ts';
import { DEFAULT_MAX_VERSIONS, MAX_BASE_PATH_LENGTH, MAX_SEGMENT_LENGTH } from './limits.ts';

/** Where the scheduled job keeps its place. It describes one database, so it is not replicated. */
export const STATE_CLASS = '_Replication';
export const FILE_CLASS = '_FileEntry';

const FIXED_LAYOUTS = new Map<string, Layout>([
  [STATE_CLASS, { replicas: [], home: 'dynamo', unindexed: [[]] }],
  [FILE_CLASS, { home: 'dynamo', backgroundCopy: false, maxVersions: 1, keepHistory: '0s', unindexed: [[]] }],
]);

/** A Layout, checked and with every default filled in. */
export interface Placement {
  /** In the primary `alone`, there with `copies` or with `background` copies, or at `home` in the buckets. */
  readonly mode: 'alone' | 'copies' | 'background' | 'home';
  readonly replicas: readonly string[];
  readonly minWrites: number;
  /** A write waits for every bucket that is up, though `minWrites` is 1. */
  readonly passesOver: boolean;
  readonly maxVersions: number;
  /** How long a version outlives its successor's coming, however many follow. */
  readonly historyMs: number;
  /** What every key starts with: nothing, or the base path and a slash. */
  readonly root: string;
  /** The paths that have an index in the buckets. */
  readonly indexed: readonly Path[];
  /** The fields that a head carries, so that the primary can enforce unique indexes. */
  readonly claimed: readonly string[];
}

export class Placements {
  readonly standard: Placement;
  readonly #defined = new Map<string, Placement>();
  readonly #bucketNames: readonly string[];
  readonly #defaults: Layout;

  constructor(bucketNames: readonly string[], defaults: Layout) {
    const twice = bucketNames.find((name, i) => bucketNames.indexOf(name) !== i);
    if (twice !== undefined) throw new ConfigError(`Two buckets are named ${twice}. Give each a name of its own.`);
    this.#bucketNames = bucketNames;
    this.#defaults = defaults;
    this.standard = this.#place('The default layout', defaults);
  }

  of(className: string): Placement {
    return this.#defined.get(className) ?? this.standard;
  }

  /** Returns the Layout that the primary should be given for the class. */
  define(className: string, given: Layout): Layout {
    const layout = { ...given, ...FIXED_LAYOUTS.get(className) };
    const placement = this.#place(className, layout);
    this.#defined.set(className, placement);
    if (placement.mode !== 'home') return layout;
    return { ...layout, indexes: layout.indexes?.filter(({ unique }) => unique), unindexed: [[BODY_FIELD]] };
  }

  get defined(): ReadonlyMap<string, Placement> {
    return this.#defined;
  }

  get roots(): string[] {
    return [...new Set([this.standard, ...this.#defined.values()].map(({ root }) => root))].sort();
  }

  #place(subject: string, layout: Layout): Placement {
    const setting = <Key extends keyof Layout>(key: Key): Layout[Key] => layout[key] ?? this.#defaults[key];
    const refuse = (reason: string): never => {
      throw new ConfigError(`${subject} ${reason}.`);
    };
    const replicas = [...new Set(setting('replicas') ?? this.#bucketNames)];
    const bucketDown = setting('bucketDown') ?? 'stop';
    const passesOver = bucketDown === 'passOver' && setting('minWrites') === undefined && replicas.length > 1;
    const minWrites = passesOver ? 1 : (setting('minWrites') ?? 0);
    const maxVersions = setting('maxVersions') ?? DEFAULT_MAX_VERSIONS;
    const basePath = (setting('basePath') ?? '').replace(/^\/|\/$/g, '');
    const isHome = setting('home') === 'buckets';

    const unknown = replicas.find((name) => !this.#bucketNames.includes(name));
    if (unknown !== undefined) {
      refuse(`names the replica ${unknown}, but the buckets are: ${this.#bucketNames.join(', ') || 'none'}`);
    }
    const asksTooMany = replicas.length > 0 && (layout.minWrites ?? 0) > replicas.length;
    if (!Number.isInteger(minWrites) || minWrites < 0 || asksTooMany) {
      refuse(`has minWrites ${minWrites}: use 0 for all, or a whole number up to its ${replicas.length} replicas`);
    }
    if (!['stop', 'passOver'].includes(bucketDown)) refuse(`has bucketDown ${bucketDown}: use stop or passOver`);
    if (!Number.isInteger(maxVersions) || maxVersions < 1) {
      refuse(`has maxVersions ${maxVersions}: use a whole number from 1 up`);
    }
    if (basePath !== '' && !isBasePath(basePath)) {
      refuse(`has the basePath "${basePath}": use short folder names of letters, digits, "_", "-" and inner dots`);
    }
    if (isHome && replicas.length === 0) refuse('is at home in the buckets, but has no replica to live in');
    if (isHome && layout.backgroundCopy) refuse('is at home in the buckets, so it cannot be copied in the background');

    const copying = setting('backgroundCopy') ? 'background' : 'copies';
    const indexes = isHome ? (layout.indexes ?? []) : [];
    const leading = indexes.flatMap(({ paths }) => paths.slice(0, 1)).filter((path) => !isHeadPath(path));
    return {
      mode: replicas.length === 0 ? 'alone' : isHome ? 'home' : copying,
      replicas,
      minWrites: Math.min(minWrites || replicas.length, replicas.length),
      passesOver,
      maxVersions,
      historyMs: parseDuration(String(setting('keepHistory') ?? '0s'), `${subject}: keepHistory`),
      root: basePath && `${basePath}/`,
      indexed: [...new Map(leading.map((path) => [formatPath(path), path])).values()],
      claimed: indexes.flatMap(({ paths, unique }) => (unique ? paths.flatMap((path) => path.slice(0, 1)) : [])),
    };
  }
}

/** How many buckets a reader must hear from to be sure that one of them has every acknowledged write. */
export function minReads({ replicas, minWrites }: Placement): number {
  return replicas.length - minWrites + 1;
}

function isBasePath(path: string): boolean {
  const isFolderName = (name: string): boolean => name.length <= MAX_SEGMENT_LENGTH && /^[\w-]+(\.[\w-]+)*$/.test(name);
  return path.length <= MAX_BASE_PATH_LENGTH && path.split('/').every(isFolderName);
}
