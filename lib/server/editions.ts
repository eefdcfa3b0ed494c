import { isObject } from '../base/json.ts';
import type { AppConfig } from './config.ts';

/** An edition is a table of defaults, and nothing more: no other code asks which one an app has. */
const EDITIONS: Readonly<Record<number, AppConfig>> = {
  2: {
    data: { access: 'closed', ids: 'random', undeclaredFields: 'hidden' },
    check: 'stop',
    storage: { keepHistory: '7d', bucketDown: 'passOver' },
  },
};

export function isEdition(value: unknown): boolean {
  return typeof value === 'number' && value in EDITIONS;
}

/** The app, with its edition's default for each option that it leaves out. */
export function withEdition(config: AppConfig): AppConfig {
  return withDefaults(config, EDITIONS[config.edition ?? 0] ?? {});
}

function withDefaults<T extends object>(given: T, defaults: T): T {
  const filled = Object.entries(defaults).map(([key, fallback]) => {
    const value: unknown = given[key as keyof T];
    return [key, isObject(value) && isObject(fallback) ? withDefaults(value, fallback) : (value ?? fallback)];
  });
  return { ...given, ...Object.fromEntries(filled) };
}
