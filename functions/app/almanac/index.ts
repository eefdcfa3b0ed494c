// A service that knows nothing of Selvedge: any origin that answers with HTML can supply fragments.
import { Hono } from 'hono';
import { daylightHours, solarTime, subsolarPoint } from './sun.ts';

const almanac = new Hono();

almanac.get('/today', (c) => {
  const { latitude, longitude } = subsolarPoint(new Date());
  const place = `${bearing(latitude, 'north', 'south')}, ${bearing(longitude, 'east', 'west')}`;
  return c.html(`<p class="almanac">The sun is now overhead near <strong>${place}</strong>.</p>`);
});

almanac.get('/sun', (c) => {
  const latitude = Number(c.req.query('latitude'));
  const longitude = Number(c.req.query('longitude'));
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return c.text('Give a latitude and a longitude.', 400);
  const now = new Date();
  return c.html(
    `<p class="almanac">By the sun it is about <strong>${solarTime(longitude, now)}</strong> there,
      on a day with <strong>${daylightHours(latitude, now).toFixed(1)} hours</strong> of light.</p>`,
  );
});

function bearing(degrees: number, positive: string, negative: string): string {
  return `${Math.abs(degrees).toFixed(0)}° ${degrees < 0 ? negative : positive}`;
}

export default almanac;
