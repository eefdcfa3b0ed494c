import type { Outcome } from './calls.ts';

export const ENTRY_CLASSES = ['InBoth', 'InEither', 'CopiedLater', 'InBuckets'];
export const COUNTERS = ['plain', 'replayed'] as const;

/** An object that a client tried to create, and all that it then tried to do to it. */
export interface Entry {
  readonly className: string;
  readonly id: string;
  readonly fields: object;
  readonly created: Outcome;
  /** The id of the object that was created in the same transaction. */
  readonly twin?: string;
  /** By the mark that each update adds to the object's `marks`. */
  readonly updates: Map<string, Outcome>;
  removed?: Outcome;
}

/** A form's post or a call of Cloud Code, which makes one object with this mark. A double click has two outcomes. */
export interface Submission {
  readonly mark: string;
  readonly by: string;
  readonly outcomes: readonly Outcome[];
}

/** What the clients were told and what they saw. The checks compare it with what is there afterwards. */
export class History {
  readonly entries: Entry[] = [];
  readonly increments: Outcome[] = [];
  /** Increments with a request id, each sent until it is acknowledged, and the sendings after the first. */
  readonly replayed = { increments: 0, repeats: 0 };
  /** When each increment of the plain counter was acknowledged. */
  readonly incrementedAt: number[] = [];
  readonly posts: Submission[] = [];
  readonly signatures: Submission[] = [];
  readonly seen = { requests: 0, pages: 0, fallbacks: 0, ownContent: 0, queries: 0, news: 0, polls: 0, judgedPolls: 0 };
  readonly rewinds = { runs: 0, changes: 0, repeats: 0 };
  readonly wrongRewinds: string[] = [];
  readonly staleNews: string[] = [];
  readonly stalePolls: string[] = [];
  readonly leaks: string[] = [];
  readonly wrongQueries: string[] = [];
  readonly wrongAnswers: string[] = [];

  /** The outcomes of all the writes to entries. */
  get outcomes(): Outcome[] {
    return this.entries.flatMap(({ created, updates, removed }) =>
      [created, ...updates.values(), removed ?? []].flat(),
    );
  }
}

export function countOf(outcomes: readonly Outcome[], wanted: Outcome): number {
  return outcomes.filter((outcome) => outcome === wanted).length;
}
