import type { CountryRow } from '../country.ts';

export function formatNumber(value: number): string {
  return value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 2 : 0 });
}

/** The data gives -1 for an area that is not known. */
export function formatArea(area: number | null | undefined): string {
  return area && area > 0 ? `${formatNumber(area)}\u00a0km²` : '';
}

export function nameOf(country: CountryRow): string {
  return country.name?.common ?? country.id;
}

export function linkTo(country: CountryRow): string {
  return `/country/${encodeURIComponent(country.id)}`;
}

export function linkToRegion(region: string): string {
  return `/region/${encodeURIComponent(region)}`;
}

/** The texts in a map by code, or under `key` in each of its values. Undeclared fields can hold anything. */
export function textsIn(map: unknown, key?: string): [code: string, text: string][] {
  return Object.entries(typeof map === 'object' ? (map ?? {}) : {}).flatMap(([code, value]) => {
    const text: unknown = key ? value?.[key] : value;
    return typeof text === 'string' ? [[code, text] as [string, string]] : [];
  });
}
