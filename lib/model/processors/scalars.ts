import { readIsoDate } from '../../base/iso-date.ts';
import { isObject } from '../../base/json.ts';
import type { FieldType } from '../field.ts';
import { refuse } from '../issues.ts';
import type { FileValue } from '../tagged.ts';
import { type GeoPoint, isGeoPoint, isTagged, type Pointer, pointer } from '../tagged.ts';
import { type FieldConfig, FieldProcessor } from './field-processor.ts';

/** Takes a string, and converts nothing. */
export class StringFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'string';

  toInternalValue(data: unknown): string {
    return typeof data === 'string' ? data : refuse('type', 'must be a string');
  }
}

/** Takes `true` or `false`, and converts nothing. */
export class BooleanFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'boolean';

  toInternalValue(data: unknown): boolean {
    return typeof data === 'boolean' ? data : refuse('type', 'must be true or false');
  }
}

/** Takes any finite number, and converts nothing. */
export class FloatFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'number';

  toInternalValue(data: unknown): number {
    return Number.isFinite(data) ? Number(data) : refuse('type', 'must be a number');
  }
}

/** Takes a whole number that JavaScript holds exactly, and converts nothing. */
export class IntegerFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'integer';

  toInternalValue(data: unknown): number {
    return Number.isSafeInteger(data) ? Number(data) : refuse('type', 'must be a whole number');
  }
}

/** Takes any JSON value. */
export class JsonFieldProcessor extends FieldProcessor {
  toInternalValue(data: unknown): unknown {
    return data;
  }
}

/** Takes a Date, a tagged date, or ISO 8601 text, which is in UTC unless it has a zone. */
export class IsoDateProcessor<Config extends FieldConfig = FieldConfig> extends FieldProcessor<Config> {
  override readonly type: FieldType = 'date';

  toInternalValue(data: unknown): Date {
    const text = data instanceof Date ? data.toJSON() : isTagged(data, 'Date') ? data.iso : data;
    return readIsoDate(text) ?? refuse('type', 'must be a date, such as 2030-01-31 or 2030-01-31T09:30:00Z');
  }
}

/** Takes a pointer, an id, or the object itself. It does not check that the object exists. */
export class PointerFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'pointer';

  toInternalValue(data: unknown): Pointer {
    const { targetClass } = this.configuration;
    const [className, id] = isTagged(data)
      ? [data.className, data.objectId]
      : [targetClass, isObject(data) ? data.id : data];
    const isValid =
      typeof className === 'string' && className === (targetClass ?? className) && typeof id === 'string' && id;
    return isValid ? pointer(className, id) : refuse('type', `must be a pointer to ${targetClass ?? 'an object'}`);
  }
}

/** Takes what an upload gave. */
export class FileFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'file';

  toInternalValue(data: unknown): FileValue {
    const isFile = isTagged(data, 'File') && typeof data.name === 'string' && typeof data.url === 'string';
    return isFile ? (data as FileValue) : refuse('type', 'must be an uploaded file');
  }
}

/** Takes a latitude and a longitude. */
export class GeoPointFieldProcessor extends FieldProcessor {
  override readonly type: FieldType = 'geopoint';

  toInternalValue(data: unknown): GeoPoint {
    const point = isObject(data) && { __type: 'GeoPoint', ...data };
    if (isGeoPoint(point) && Object.keys(point).length === 3) return point;
    return refuse('type', 'must be only a latitude within ±90 and a longitude within ±180');
  }
}
