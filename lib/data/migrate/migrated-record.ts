import { isArray } from '../../base/json.ts';
import type { Migrations } from '../../model/migrations.ts';
import type { ClassPermissions } from '../access/permissions.ts';
import type { SchemaRecord } from '../schema/schema.ts';

/** A stored schema under the names that its Model has today, so that a protected field stays so when it is renamed. */
export function migratedRecord(record: SchemaRecord, { retired }: Migrations): SchemaRecord {
  const renamed = (names: readonly string[]): string[] => [
    ...new Set(names.flatMap((name) => (retired.has(name) ? (retired.get(name) ?? []) : name))),
  ];
  const group = (key: string): string => key.replace(/(?<=^userField:).*/, (name) => retired.get(name) ?? name);
  // Each list in a class's permissions, at either depth, is a list of fields.
  const follow = (value: unknown): unknown => {
    if (isArray(value)) return renamed(value.map(String));
    if (typeof value !== 'object' || !value) return value;
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [group(key), follow(inner)]));
  };
  return {
    ...record,
    fields: Object.fromEntries(Object.entries(record.fields).filter(([name]) => !retired.has(name))),
    permissions: follow(record.permissions) as ClassPermissions | undefined,
  };
}
