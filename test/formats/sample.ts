import { dateValue, geoPoint, pointer } from '../../lib/model/tagged.ts';

export const LOGIN = { username: 'keeper', password: 'a passphrase' };
export const FILE_TEXT = 'Bytes of a file';

export const SMALL = {
  title: 'Lyon 里昂',
  visits: 3,
  since: dateValue(1e12),
  at: geoPoint(45.76, 4.84),
  tags: ['a', 7, null],
  nested: { '': {}, 0: [[]], huge: 1e200 },
};

/** Too large for its head to carry a copy, so it is read from its leaves. */
export const LARGE = { title: 'Large', text: 'long '.repeat(8000), list: Array.from({ length: 150 }, (_, i) => i) };

/** Writes one of each thing that a deployment stores. */
export async function writeSample(call, stack) {
  const user = await call('POST', 'users', LOGIN, {});
  const members = (objects) => ({ __op: 'AddRelation', objects });
  await call('POST', 'roles', { name: 'Keepers', ACL: {}, users: members([pointer('_User', user.objectId)]) });
  await call('POST', 'schemas/Place', {
    fields: { title: { type: 'String' }, visits: { type: 'Number' } },
    indexes: { busiest: { title: 1, visits: 1 } },
  });
  await call('PUT', 'config', { params: { motto: 'Hold fast' } });

  const headers = { ...stack.masterHeaders, 'Content-Type': 'text/plain' };
  const { name } = await (
    await stack.fetch('/parse/files/note.txt', { method: 'POST', headers, body: FILE_TEXT })
  ).json();
  const large = await call('POST', 'classes/Place', LARGE);
  const small = await call('POST', 'classes/Place', {
    ...SMALL,
    visits: 2,
    next: pointer('Place', large.objectId),
    file: { __type: 'File', name },
    ACL: { 'role:Keepers': { read: true, write: true } },
  });
  await call('PUT', `classes/Place/${small.objectId}`, { visits: { __op: 'Increment', amount: 1 } });
  const removed = await call('POST', 'classes/Place', { title: 'Removed' });
  await call('DELETE', `classes/Place/${removed.objectId}`);
}
