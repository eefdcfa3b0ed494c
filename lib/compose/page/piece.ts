import type { EntryRef } from '../../cache/memory-tier.ts';
import type { CacheState } from '../../cache/read-through.ts';
import type { FragmentError } from '../errors.ts';
import type { Plan, PlannedSlot } from '../scan/plan.ts';
import type { Source, SourceAnswer } from '../source/source.ts';

/** `uncached` has no `cache` attribute, and no lifetime from its origin; `bypass` has one, but is personal. */
export type FragmentState = CacheState | 'uncached' | 'bypass';

/** A scanned document on its way into a page, with a piece for each of its slots. */
export interface Filling {
  readonly plan: Plan;
  readonly pieces: readonly (Piece | undefined)[];
}

/** What a document's tags may do, which depends on who wrote it. */
export interface PieceScope {
  /** Resolves its relative addresses. Undefined means the request's URL. */
  readonly base: string | undefined;
  readonly isTrusted: boolean;
  /** The untrusted origin in whose isolated frame it stands. That origin's scripts can read all that is put there. */
  readonly framedBy: string | undefined;
  readonly parent: Piece | undefined;
  readonly depth: number;
}

/** One fragment tag of one page, from its start to its outcome. */
export interface Piece {
  readonly planned: PlannedSlot;
  readonly scope: PieceScope;
  /** It decides the page's status and cookies. */
  readonly leadsPage: boolean;
  readonly startedAt: number;
  endedAt?: number;
  state: FragmentState;
  source?: Pick<Source, 'href' | 'isPersonal' | 'selecting' | 'given'>;
  content?: SourceAnswer;
  freshUntil: number;
  /** Its entry, if memory had it at once; `true` if it needs none. */
  held?: EntryRef | true | undefined;
  /** The index of its slot in each document, from the template down. */
  readonly path?: string | undefined;
  /** Set once it is known what stands in its place: its content, or its fallback. */
  filling?: Filling;
  /** It answered 404, and `filling` is the page that it sent with that. */
  showsOwn404?: boolean;
  /** Why its first source failed. It has `content` too if the second did not. */
  failure?: FragmentError;
  /** Settles when `filling` is set, and never rejects. A piece that was ready at once has none. */
  loading?: Promise<void>;
}

/** Whether a piece and everything inside it is ready. */
export function isComplete(piece: Piece | undefined): boolean {
  return !piece || (piece.filling?.pieces.every(isComplete) ?? false);
}

/** A primary that answered 404 shows its fallback inside the template, if it has one, or else its own page. */
export function isMissingWithFallback({ leadsPage, content, failure, planned, showsOwn404 }: Piece): boolean {
  if (showsOwn404) return true;
  return leadsPage && !content && failure?.refusal.status === 404 && (planned.fallback?.parts.length ?? 0) > 0;
}

/** What an error calls it. */
export function subjectOf({ scope, leadsPage, source, planned }: Piece): string {
  const role = scope.depth === 0 ? 'The template' : leadsPage ? 'The primary fragment' : 'Fragment';
  return `${role} ${source?.href ?? planned.slot.label}`;
}

/** One row of a waterfall. Times are milliseconds from the page's start. */
export interface FragmentTrace {
  readonly href: string;
  /** The index of the row that it is nested in. */
  readonly parent: number | undefined;
  readonly startMs: number;
  readonly durationMs: number;
  readonly state: FragmentState;
  readonly bytes: number;
  readonly tags: readonly string[];
  readonly error: string | undefined;
}

export function traceOf(pieces: readonly Piece[], pageStartedAt: number, now: number): FragmentTrace[] {
  return pieces.map(({ planned, scope, source, startedAt, endedAt = now, state, content, failure }) => ({
    href: source?.href ?? planned.slot.label,
    parent: scope.parent && pieces.indexOf(scope.parent),
    startMs: startedAt - pageStartedAt,
    durationMs: endedAt - startedAt,
    state,
    bytes: content?.body.length ?? 0,
    tags: content?.tags ?? [],
    error: failure?.message,
  }));
}
