import { canonicalJson, type JsonObject } from '../../base/json.ts';
import { CLOSED_PERMISSIONS, OPEN_PERMISSIONS } from '../../data/access/permissions.ts';
import type { DataDefaults } from '../../data/policy.ts';
import type { SchemaRecord } from '../../data/schema/schema.ts';

/**
 * One record of a class from rivals, the newest first. It has all their fields. If one restricts access, it has that
 * one's permissions, and if several do in different ways, it is closed to all but the master key.
 */
export function strictestSchema(rivals: readonly JsonObject[], { access }: DataDefaults = {}): JsonObject {
  const records = rivals as readonly SchemaRecord[];
  const fallback = access === 'closed' ? CLOSED_PERMISSIONS : OPEN_PERMISSIONS;
  const rulesOf = ({ permissions = fallback }: SchemaRecord): string => canonicalJson(permissions as JsonObject);
  const strict = records.filter((record) => rulesOf(record) !== canonicalJson(OPEN_PERMISSIONS as JsonObject));
  const permissions =
    new Set(strict.map(rulesOf)).size > 1 ? CLOSED_PERMISSIONS : (strict[0] ?? records[0])?.permissions;
  const { permissions: _, ...newest } = rivals[0] ?? {};
  const fields = Object.assign({}, ...records.toReversed().map((record) => record.fields));
  return { ...newest, fields, ...(permissions && { permissions: permissions as JsonObject }) };
}
