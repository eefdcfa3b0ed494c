export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
export const text = (length) => 'x'.repeat(length);
export const keyed = (count, value, prefix = 'k') => Object.fromEntries(times(count, (i) => [prefix + i, value]));
export const nest = (levels, wrap, start) => Array.from({ length: levels }).reduce(wrap, start);
