import { defineApp } from 'selvedge';
import stylesheet from './atlas.css';
import { Country } from './country.ts';
import { errorPage } from './layout.ts';
import { notes } from './notes/index.ts';
import { pages } from './pages.ts';
import { cards, countryLinks, searchBox } from './views/cards.ts';
import { countryDetail } from './views/detail.ts';
import { worldMap } from './views/map.ts';
import { region, regionLinks } from './views/regions.ts';
import { statistics } from './views/statistics.ts';

const everyone = { '*': true };

export default defineApp((env) => {
  // Another team's service, on an origin of its own. The atlas does without it where it is not deployed.
  const almanac = typeof env.ALMANAC_URL === 'string' ? env.ALMANAC_URL : undefined;
  const notebook = notes(String(env.SELVEDGE_APP_ID));
  return {
    models: [Country, ...notebook.models],
    pages: { ...pages(almanac), ...notebook.pages },
    views: {
      'country-cards': cards,
      'country-detail': countryDetail,
      'country-links': countryLinks,
      'region-heading': region,
      'region-links': regionLinks,
      'search-box': searchBox,
      statistics,
      'world-map': worldMap,
      ...notebook.views,
    },
    assets: { '/atlas.css': stylesheet, ...notebook.assets },
    fragments: { allowedOrigins: almanac ? [almanac] : [], errorPage },
    parse: {
      // On your own machine anyone may edit a country. Deployed, that takes the master key.
      permissions: {
        ...(env.SELVEDGE_LOCAL ? {} : { Country: { get: everyone, find: everyone, count: everyone }, _Role: {} }),
        ...notebook.parse.permissions,
      },
      triggers: notebook.parse.triggers,
    },
  };
});
