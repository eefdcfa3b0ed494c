import { Frame, type Html, html, type View } from 'selvedge';
import type { CountryRow } from '../country.ts';
import { formatArea, formatNumber, textsIn } from './format.ts';

interface Bar {
  readonly label: string;
  readonly value: number;
  readonly text: string;
}

export const statistics: View<CountryRow[]> = ({ result }) => {
  const countries = new Frame(result);
  const measured = countries.where('area', '>', 0);
  const regions = measured.group('region', 'sum', 'area').sort('sum_area', 'desc');
  const spoken = new Frame(result.flatMap(({ languages }) => textsIn(languages).map(([, language]) => ({ language }))));
  const languages = spoken.group('language', 'count', 'language').sort('count_language', 'desc');

  const figures = Object.entries({
    'Countries and territories': formatNumber(countries.length),
    Landlocked: formatNumber(countries.where('landlocked', '=', true).length),
    'Median area': formatArea(measured.median('area')),
    'Official languages': formatNumber(spoken.distinct('language')),
  });
  return html`
    <dl class="facts figures">${figures.map(([label, text]) => html`<div><dt>${label}</dt><dd>${text}</dd></div>`)}</dl>
    <section class="split">
      ${chart(
        'Area by region',
        regions.rows.map(({ region, sum_area }) => ({
          label: region ?? 'None',
          value: sum_area,
          text: formatArea(sum_area),
        })),
      )}
      ${chart(
        'Languages official in the most countries',
        languages.rows.slice(0, 6).map(({ language, count_language }) => ({
          label: language,
          value: count_language,
          text: `${count_language}`,
        })),
      )}
    </section>`;
};

/** A table underneath, so that it reads as well as it looks. */
function chart(title: string, bars: readonly Bar[]): Html {
  const longest = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(
    ({ label, value, text }) => html`
      <tr data-region="${label}">
        <th scope="row">${label}</th>
        <td class="bar"><span style="width: ${((100 * value) / longest).toFixed(1)}%"></span></td>
        <td>${text}</td>
      </tr>`,
  );
  return html`<table class="chart"><caption>${title}</caption>${rows}</table>`;
}
