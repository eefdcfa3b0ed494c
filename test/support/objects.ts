import * as fc from 'fast-check';
import { dateValue, geoPoint, pointer } from '../../lib/model/tagged.ts';

export const stored = (data, head = {}) => ({
  className: 'Thing',
  id: 'a',
  version: 1,
  ctime: 0,
  mtime: 0,
  data,
  ...head,
});

// Few keys and values, so that random queries match some of the random objects.
const key = fc.constantFrom('a', 'b', 'c');
const point = fc
  .tuple(fc.constantFrom(-89, -10, 0, 0.01, 45, 89.9), fc.constantFrom(-179.9, -20, 0, 0.01, 60, 179.9))
  .map(([latitude, longitude]) => geoPoint(latitude, longitude));
const scalar = fc.oneof(
  fc.constantFrom(-1.5, 0, 1, 2, 1e200),
  fc.constantFrom('', 'a', 'ab', 'B', 'b c', '\uffff', '😀'),
  fc.constantFrom(null, true, false, dateValue(-1), dateValue(1e12), pointer('P', 'x'), pointer('P', 'y')),
  point,
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: scalar, weight: 4 },
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(key, tie('value'), { maxKeys: 2, noNullPrototype: true }),
  ),
}));
const path = fc.oneof(
  { arbitrary: fc.tuple(key), weight: 5 },
  fc.tuple(key, fc.constantFrom('a', 'b', '0', '1', 'objectId')),
  fc.constantFrom(['objectId'], ['createdAt']),
);
const shaped = (kinds, fields) => fc.record({ kind: fc.constantFrom(...kinds), ...fields }, { noNullPrototype: true });

export const anyData = fc.dictionary(key, value, { noNullPrototype: true });

export const { anyFilter } = fc.letrec((tie) => ({
  anyFilter: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: shaped(['eq', 'eq', 'lt', 'lte', 'gt', 'gte'], { path, value }), weight: 6 },
    shaped(['in', 'containedBy'], { path, values: fc.array(value, { maxLength: 4 }) }),
    shaped(['exists'], { path }),
    shaped(['regex'], {
      path,
      pattern: fc.constantFrom('^a', '^\\Qb \\E', 'b$', '^a|c'),
      flags: fc.constantFrom('', 'i'),
    }),
    shaped(['text'], { path, term: fc.constantFrom('b', 'ab -c') }),
    shaped(['withinSphere'], { path, center: point, radians: fc.constantFrom(0, 0.001, 0.3, Math.PI) }),
    shaped(['withinBox'], { path, southwest: point, northeast: point }),
    shaped(['withinPolygon'], { path, vertices: fc.array(point, { minLength: 3, maxLength: 4 }) }),
    shaped(['not'], { filter: tie('anyFilter') }),
    { arbitrary: shaped(['and', 'or'], { filters: fc.array(tie('anyFilter'), { maxLength: 3 }) }), weight: 3 },
  ),
}));

export const anyOrder = fc.array(fc.record({ path, descending: fc.boolean() }), { minLength: 1, maxLength: 2 });
