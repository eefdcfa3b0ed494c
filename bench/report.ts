import { formatTable } from '../lib/query/frame/table.ts';
import type { Sample } from './rig/rounds.ts';
import { type Ratios, TARGETS } from './targets.ts';

const rounded = (value: number): number => Number(value.toPrecision(3));

export function printTable(title: string, samples: Record<string, Sample>): void {
  const rows = Object.entries(samples).map(([name, sample]) => ({
    '': name,
    ...Object.fromEntries(Object.entries(sample).map(([figure, value]) => [figure, rounded(value)])),
  }));
  console.log(`\n${title}\n${formatTable(rows)}`);
}

export function printRatios(ratios: Ratios): void {
  const rows = Object.entries(TARGETS).flatMap(([key, goal]) => {
    const ratio = ratios[key as keyof Ratios];
    if (ratio === undefined) return [];
    if (!('atLeast' in goal || 'atMost' in goal)) return [{ key, ratio: rounded(ratio), target: '', '': '' }];
    const target = 'atLeast' in goal ? `at least ${goal.atLeast}` : `at most ${goal.atMost}`;
    const isMet = 'atLeast' in goal ? ratio >= goal.atLeast : ratio <= goal.atMost;
    return [{ key, ratio: rounded(ratio), target, '': isMet ? 'met' : 'MISSED' }];
  });
  if (rows.length > 0) console.log(`\nRatios\n${formatTable(rows)}`);
}
