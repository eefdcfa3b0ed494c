import type { Program } from '../rig/needs.ts';
import type { Rig } from '../rig/rig.ts';
import type { Sample } from '../rig/rounds.ts';
import type { Ratios } from '../targets.ts';

export interface Effort {
  readonly rounds: number;
  /** How long one contestant's turn lasts. */
  readonly seconds: number;
}

export interface Outcome {
  /** By title, and then by row. */
  readonly tables: Record<string, Record<string, Sample>>;
  readonly ratios: Ratios;
}

export interface Suite {
  readonly needs: readonly Program[];
  run(rig: Rig, effort: Effort): Promise<Outcome>;
}
