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
const users = { requiresAuthentication: true };

/** A class is open to every client until it is named here, and then has only the actions that are listed. */
const DEPLOYED_PERMISSIONS = {
  Country: { get: everyone, find: everyone, count: everyone },
  _User: { create: everyone, get: users, update: users, delete: users },
  _Role: {},
  _Session: {},
  _Installation: {},
};

export default defineApp((env) => {
  // Another team's service, on an origin of its own. The atlas does without it where it is not deployed.
  const almanac = typeof env.ALMANAC_URL === 'string' ? env.ALMANAC_URL : undefined;
  const notebook = notes(String(env.SELVEDGE_APP_ID));
  const isLocal = String(env.SELVEDGE_LOCAL) === 'true';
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
      permissions: { ...(isLocal ? {} : DEPLOYED_PERMISSIONS), ...notebook.parse.permissions },
      triggers: notebook.parse.triggers,
    },
  };
});
