import { ConfigError } from '../base/errors.ts';
import type { Field } from './field.ts';
import type { Layout } from './layout.ts';
import { type Path, toPath } from './path.ts';

/** A Layout in which a path may be dotted text. */
export interface LayoutOptions extends Omit<Layout, 'indexes' | 'unindexed' | 'words' | 'caseless'> {
  readonly indexes?: readonly { readonly paths: readonly (string | Path)[]; readonly unique?: boolean }[];
  readonly unindexed?: readonly (string | Path)[];
  readonly words?: readonly (string | Path)[];
  readonly caseless?: readonly (string | Path)[];
}

/** Joins what a Model says of its class as a whole with what its fields say of themselves. */
export function layoutOf(name: string, options: LayoutOptions, fields: Field['fields']): Layout {
  const indexes = (options.indexes ?? []).map((index) => ({ ...index, paths: index.paths.map(toPath) }));
  const unindexed = (options.unindexed ?? []).map(toPath);
  const { words = [], caseless = [], ...others } = options;
  const texts = { words: words.map(toPath), caseless: caseless.map(toPath) };
  const visit = (field: Field, path: Path, isInArray: boolean): void => {
    // Replacing the parent would get round the first, and a Store takes a unique claim on one value only.
    if ((!field.updatable && (isInArray || path.length > 1)) || (field.unique && isInArray)) {
      throw new ConfigError(
        `${name}.${path.join('.')} is nested, so it cannot be ${field.updatable ? 'unique' : 'updatable: false'}.`,
      );
    }
    if (typeof field.index === 'string') {
      if (!Object.hasOwn(texts, field.index)) {
        throw new ConfigError(
          `${name}.${path.join('.')} has index: '${field.index}'. Use true, false, 'words' or 'caseless'.`,
        );
      }
      texts[field.index].push(path);
    }
    if (field.index === true || field.unique) indexes.push({ paths: [path], ...(field.unique && { unique: true }) });
    else if (field.index === false) unindexed.push(path);
    if (field.element) visit(field.element, path, true);
    for (const [key, child] of Object.entries(field.fields ?? {})) visit(child, [...path, key], isInArray);
  };
  for (const [key, field] of Object.entries(fields ?? {})) visit(field, [key], false);
  const declared = Object.entries(texts).filter(([, paths]) => paths.length > 0);
  return { ...others, indexes, unindexed, ...Object.fromEntries(declared) };
}
