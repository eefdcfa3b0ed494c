import { expectTypeOf } from 'vitest';
import { Builder } from '../../../lib/query/frame/index.ts';

const games = new Builder([{ player: 'Ada', points: 80, place: { city: 'Lyon' } }]).build();

expectTypeOf(games.group('player', 'sum', 'points').rows[0]?.sum_points).toEqualTypeOf<number | undefined>();
expectTypeOf(games.select('player', 'place.city').rows).toEqualTypeOf<
  readonly Readonly<{ player: string; 'place.city': unknown }>[]
>();
expectTypeOf<'pionts'>().not.toExtend<Parameters<typeof games.sum>[0]>();
