import { html, NotFoundError, type View } from 'selvedge';
import { formatArea, linkToRegion } from './format.ts';

export const regionLinks: View<{ region: string | null; countries: number }[]> = ({ result, params }) => {
  const items = result.map(
    ({ region, countries }) =>
      region &&
      html`<li data-region="${region}">
        <a href="${linkToRegion(region)}" aria-current="${region === params.region ? 'page' : 'false'}">${region} <small>${countries}</small></a>
      </li>`,
  );
  return html`<nav aria-label="Regions"><ul class="chips">${items}</ul></nav>`;
};

export const region: View<{ countries: number; area: number }[]> = ({ result: [totals], params, title }) => {
  if (!totals?.countries) throw new NotFoundError('No country is in this region.');
  title(`${params.region} · Atlas`);
  return html`
    <h1>${params.region}</h1>
    <p class="lead">${totals.countries} countries and territories, over ${formatArea(totals.area)}.</p>`;
};
