import { layout } from './layout.ts';

const CARD_FIELDS = 'select name.common, flag, capital, region, area';

const SEARCHED_LANGUAGES = ['ara', 'deu', 'fra', 'ita', 'jpn', 'kor', 'per', 'por', 'rus', 'spa', 'tur', 'urd', 'zho'];
const SEARCHED = [
  'name.common',
  'name.official',
  'capital',
  'altSpellings',
  ...SEARCHED_LANGUAGES.map((language) => `translations.${language}.common`),
];

const regionLinks = `
  <fragment view="region-links" cache="1d" params="region"
            query="Country group by region select count(*) as countries"></fragment>`;

/** Most fragments are cached for a day. An edit still shows at the next reload, since a write expires what read it. */
export function pages(almanac: string | undefined): Record<string, string> {
  return {
    '/': layout(
      'Atlas',
      `<section class="split">
        <div>
          <h1>Every country, on one cloth</h1>
          <p class="lead">Their names in many scripts, their neighbours, and where the sun stands over them.</p>
          <fragment view="search-box" cache="1d"></fragment>
          ${almanac ? `<fragment href="${almanac}/today" cache="1m" timeout="500"></fragment>` : ''}
        </div>
        <div class="map">
          <fragment view="world-map" cache="1d" query="Country select name.common, region, area, latlng"></fragment>
        </div>
      </section>
      ${regionLinks}
      <h2>The largest</h2>
      <fragment view="country-cards" cache="1d" primary
                query="Country order by area desc limit 12 ${CARD_FIELDS}"></fragment>
      <h2>The smallest</h2>
      <fragment view="country-cards" cache="1d"
                query="Country where area > 0 order by area limit 12 ${CARD_FIELDS}"></fragment>`,
    ),

    '/countries': layout(
      'Countries · Atlas',
      `<h1>Countries</h1>
      ${regionLinks}
      <fragment view="country-cards" cache="1d" primary
                query="Country order by name.common ${CARD_FIELDS}"></fragment>`,
    ),

    '/region/:region': layout(
      'Atlas',
      `<fragment view="region-heading" cache="1d" primary
                 query="Country where region = :region select count(*) as countries, sum(area) as area"></fragment>
      ${regionLinks}
      <fragment view="country-cards" cache="1d"
                query="Country where region = :region order by name.common ${CARD_FIELDS}"></fragment>`,
    ),

    // Searches are too many and too different to be worth caching.
    '/search': layout(
      'Search · Atlas',
      `<h1>Search</h1>
      <fragment view="search-box" params="q"></fragment>
      <fragment view="country-cards" primary
                query="Country where ${SEARCHED.map((path) => `${path} contains :q?`).join(' or ')}
                       order by name.common limit 48 ${CARD_FIELDS}"></fragment>`,
    ),

    // The almanac's address is a parameter, and so part of the cache key: it can change while the code does not.
    '/country/:code': layout(
      'Atlas',
      `<fragment view="country-detail" cache="1d" primary param-almanac="${almanac ?? ''}"
                 query="Country where objectId = :code"></fragment>`,
    ),

    '/statistics': layout(
      'Statistics · Atlas',
      `<h1>Statistics</h1>
      <fragment view="statistics" cache="1d" primary
                query="Country select region, area, landlocked, languages"></fragment>`,
    ),
  };
}
