import { type Html, html, type View } from 'selvedge';
import type { CountryRow } from '../country.ts';
import { linkTo, nameOf } from './format.ts';

/** In degrees: longitude across, and latitude down from 85° north to 85° south. */
const VIEW_BOX = '-185 -85 370 175';

/** A dot for each country, where it lies and as large as it is. */
export const worldMap: View<CountryRow[]> = ({ result }) => {
  const dots = result
    .toSorted((a, b) => (b.area ?? 0) - (a.area ?? 0))
    .map((country) => {
      const radius = 0.9 + Math.sqrt(Math.max(0, country.area ?? 0)) / 260;
      return html`<a href="${linkTo(country)}" tabindex="-1" data-region="${country.region}"><title>${nameOf(country)}</title>${dot(country, radius)}</a>`;
    });
  return html`<svg viewBox="${VIEW_BOX}" role="img" aria-label="The countries of the world, as dots">${dots}</svg>`;
};

/** Lies over the map, so that one cached map serves every country's page. */
export function marker(country: CountryRow): Html {
  return html`<svg class="marker" viewBox="${VIEW_BOX}" aria-hidden="true">${dot(country, 7)}${dot(country, 1.2)}</svg>`;
}

function dot({ latlng }: CountryRow, radius: number): Html {
  const [latitude, longitude] = latlng ?? [];
  if (typeof latitude !== 'number' || typeof longitude !== 'number') return html``;
  return html`<circle cx="${longitude.toFixed(1)}" cy="${(-Math.max(latitude, -72)).toFixed(1)}" r="${radius.toFixed(1)}"/>`;
}
