import { afterAll, expect, it } from 'vitest';
import { startCloud } from '../support/cloud.ts';
import library from '../support/library-app.ts';
import { served } from '../support/served.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

const primary = (query) => `<fragment view="titles" primary query="${query}"></fragment>`;
const pages = { '/books': primary('Book where year = number(:year)'), '/broken': primary('Book where year = =') };

it.each([
  ['/books?year=1851', 200],
  ['/books?year=abc', 404],
  ['/books', 404],
  ['/broken', 500],
])("tells the visitor's mistakes from the template's: %s is %i", async (path, status) => {
  const { url } = await served(cloud, { app: { ...library, pages } });
  expect((await fetch(url + path)).status).toBe(status);
});
