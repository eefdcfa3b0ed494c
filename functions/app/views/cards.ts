import { html, type View } from 'selvedge';
import type { CountryRow } from '../country.ts';
import { formatArea, linkTo, nameOf } from './format.ts';

export const cards: View<CountryRow[]> = ({ result }) => {
  if (result.length === 0) return html`<p class="lead">No country matches.</p>`;
  const items = result.map(
    (country) => html`
    <li data-region="${country.region}"><a href="${linkTo(country)}">
      <span class="flag" aria-hidden="true">${country.flag}</span>
      <strong>${nameOf(country)}</strong>
      <small>${[country.capital?.[0], formatArea(country.area)].filter(Boolean).join(' · ')}</small>
    </a></li>`,
  );
  return html`<ul class="cards">${items}</ul>`;
};

export const countryLinks: View<CountryRow[]> = ({ result }) => {
  if (result.length === 0) return html`<p>It has no land borders.</p>`;
  const items = result.map(
    (country) =>
      html`<li><a href="${linkTo(country)}"><span aria-hidden="true">${country.flag}</span> ${nameOf(country)}</a></li>`,
  );
  return html`<ul class="chips">${items}</ul>`;
};

export const searchBox: View = ({ params }) => html`
  <form class="search" action="/search" role="search">
    <input type="search" name="q" value="${params.q}" maxlength="100" aria-label="Country or capital"
           placeholder="Peru, Oslo, 日本, Россия…">
    <button>Search</button>
  </form>`;
