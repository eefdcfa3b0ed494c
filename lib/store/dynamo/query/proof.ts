// A row is as a rule a hint. For some conditions it is proof, and then a count needs no objects.
import { isArray, type Json } from '../../../base/json.ts';
import type { Path } from '../../../model/path.ts';
import type { FieldFilter, Filter } from '../../../query/query.ts';
import { ARRAY_KEY, POINTER_PREFIX, tiePrefix, valueKey } from '../format/sort-key.ts';
import { MAX_RANGES } from '../limits.ts';
import { holdsArrays, isSystemPath, ownIndex, type PlanContext, rangesOf } from './indexes.ts';
import { readersSource } from './sources.ts';
import { boundsOf, intersect, pointSpan } from './spans.ts';
import type { Leg } from './walk.ts';

export interface Proof {
  /** An object matches if and only if it has a row in each of these sets of ranges. */
  readonly sets: readonly (readonly Leg[])[];
  /** Unless it has a row here too, as one with arrays inside arrays has. Then it must be read. */
  readonly doubts: readonly Leg[];
  /** Indexes that must hold no arrays. */
  readonly scalars: readonly string[];
}

/** Nothing, if rows cannot decide one of `conjuncts`. */
export function proofOf(conjuncts: readonly Filter[], context: PlanContext): Proof | undefined {
  const proofs: Proof[] = [];
  const done = new Set<Filter>();
  for (const part of conjuncts) {
    if (done.has(part)) continue;
    const together = conjuncts.filter((other) => other === part || narrows(other, part, context));
    for (const each of together) done.add(each);
    const proof =
      part.kind === 'or'
        ? unionProof(part.filters, context)
        : part.kind === 'readableBy'
          ? readersProof(part, context)
          : pathProof(together, context);
    if (!proof) return undefined;
    proofs.push(proof);
  }
  return joined(
    proofs,
    proofs.flatMap(({ sets }) => sets),
  );
}

/** The rows of the objects that have an array inside an array at `path` or above it, where conditions do not look. */
export function nestedArrays(path: Path, context: PlanContext): Leg[] {
  if (isSystemPath(path)) return [];
  return path.flatMap((_, i) => rangesOf(path.slice(0, i + 1), [pointSpan(ARRAY_KEY)], context) ?? []);
}

/** Two bounds on one path make one span, if each object has one value there. */
function narrows(a: Filter, b: Filter, context: PlanContext): boolean {
  const [first, second] = [a, b].map((part) => 'path' in part && ownIndex(part.path, context));
  return !!first && first === second && !holdsArrays(first, context);
}

function pathProof(parts: readonly Filter[], context: PlanContext): Proof | undefined {
  const conditions = parts.filter((part) => 'path' in part).filter(isDecided);
  const path = conditions[0]?.path;
  const index = path && conditions.length === parts.length && ownIndex(path, context);
  if (!path || !index) return undefined;
  const { spans } = conditions.flatMap((part) => boundsOf(part, false) ?? []).reduce(intersect);
  const scalars = conditions.length > 1 && !isSystemPath(path) ? [index] : [];
  return { sets: [rangesOf(path, spans, context) ?? []], doubts: nestedArrays(path, context), scalars };
}

function isDecided(condition: FieldFilter): boolean {
  if (condition.kind === 'in') return condition.values.length <= MAX_RANGES && condition.values.every(hasOwnKey);
  if (!('value' in condition) || !hasOwnKey(condition.value)) return false;
  return condition.kind === 'eq' || !valueKey(condition.value).startsWith(POINTER_PREFIX);
}

/** Null has not, since an empty array has its key. */
function hasOwnKey(value: Json): boolean {
  return value !== null && !isArray(value) && tiePrefix(valueKey(value)) === undefined;
}

function readersProof(part: Extract<Filter, { kind: 'readableBy' }>, context: PlanContext): Proof | undefined {
  const source = part.principals.every(hasOwnKey) ? readersSource([part], context) : undefined;
  return source && { sets: [source.ranges], doubts: [], scalars: [] };
}

function unionProof(branches: readonly Filter[], context: PlanContext): Proof | undefined {
  const proofs = branches.flatMap(
    (branch) => proofOf(branch.kind === 'and' ? branch.filters : [branch], context) ?? [],
  );
  const legs = proofs.flatMap(({ sets }) => sets.flat());
  const isPlain = proofs.length === branches.length && proofs.every(({ sets }) => sets.length === 1);
  return isPlain && legs.length <= MAX_RANGES ? joined(proofs, [legs]) : undefined;
}

function joined(proofs: readonly Proof[], sets: Proof['sets']): Proof {
  return { sets, doubts: proofs.flatMap(({ doubts }) => doubts), scalars: proofs.flatMap(({ scalars }) => scalars) };
}
