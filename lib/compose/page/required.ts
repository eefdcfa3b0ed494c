// The fragments without which a document fails: its primary, and those that are marked as required.
import { LimitError } from '../../base/errors.ts';
import { notRendered } from '../errors.ts';
import type { Limits } from '../limits.ts';
import type { Plan } from '../scan/plan.ts';
import { type Filling, isMissingWithFallback, type Piece } from './piece.ts';

export function hasRequired(plan: Plan): boolean {
  return plan.slots.some(({ slot }) => slot.isRequired);
}

/** Gives the filling once they are in, and fails if one does. On a route, a primary's 404 may show its fallback. */
export function onceRequired(filling: Filling, limits: Limits, isRoute: boolean): Filling | Promise<Filling> {
  if (!hasRequired(filling.plan)) return filling;
  const loading = filling.plan.slots.flatMap(({ slot }, index) => {
    const piece = filling.pieces[index];
    if (slot.isRequired && !piece) throw notRendered(`Fragment ${slot.label}`, tooMany(limits));
    return slot.isRequired && piece?.loading ? [piece] : [];
  });
  return loading.length === 0 ? filling : awaitAll(loading, isRoute).then(() => filling);
}

export function tooMany({ fragments }: Limits): LimitError {
  return new LimitError(`the page has more than ${fragments} fragments (limits.fragments)`);
}

async function awaitAll(required: readonly Piece[], isRoute: boolean): Promise<void> {
  const check = async (piece: Piece): Promise<void> => {
    await piece.loading;
    if (!piece.content && !(isRoute && isMissingWithFallback(piece))) throw piece.failure;
  };
  // The primary goes first, since its redirect or 404 explains why the others fail.
  for (const piece of required) if (piece.leadsPage) await check(piece);
  await Promise.all(required.map(check));
}
