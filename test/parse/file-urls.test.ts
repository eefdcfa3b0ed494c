import { expect, test } from 'vitest';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { MASTER, PUBLIC, startApp } from './app.ts';

const fileAt = (site) => ({ __type: 'File', name: 'a b.png', url: `${site}/parse/files/app/a%20b.png` });

test('our files follow the app to a new address, and a foreign one stays where it is', async () => {
  const store = memoryStore();
  const before = startApp({ store });
  const foreign = { __type: 'File', name: 'c.png', url: 'https://files.example/c.png' };
  await before.call(MASTER, 'POST', 'classes/Photo', { own: fileAt('https://site.example'), foreign });

  const after = startApp({ store, publicUrl: 'https://new.example' });
  const own = fileAt('https://new.example');
  expect(await after.find(PUBLIC, 'Photo', { where: { own, foreign } })).toMatchObject([{ own, foreign }]);
});
