// Cloud Code as it is written for Parse Server.
Parse.Cloud.define('echo', (request) => ({ ...request.params, header: request.headers['x-mine'], ip: request.ip }));
Parse.Cloud.define('add', ({ params }) => params.a + params.b, {
  fields: { a: { type: Number, required: true }, b: { default: 1, options: [1, 2] } },
});
Parse.Cloud.define('staff', () => 'secret', { requireAnyUserRoles: ['staff'] });
Parse.Cloud.define('teapot', () => {
  throw new Parse.Error(418, 'Short and stout');
});
Parse.Cloud.define('forever', () => Parse.Cloud.run('forever'));
Parse.Cloud.define(
  'whose',
  async ({ user }) => {
    const ask = (options) => new Parse.Query('Diary').find(options);
    const [own, anyone] = await Promise.all([ask({ sessionToken: user.getSessionToken() }), ask()]);
    return { own, anyone: anyone.length, all: (await ask({ useMasterKey: true })).length };
  },
  { requireUser: true },
);

Parse.Cloud.beforeSave('Diary', ({ object, user }) => void object.setACL(new Parse.ACL(user)));
Parse.Cloud.beforeSave('Post', ({ object, original, context }) => {
  if (!object.get('title')) throw 'A post needs a title.';
  if (object.dirty('title')) object.set('slug', object.get('title').toLowerCase());
  if (original) object.increment('edits');
  object.unset('draft');
  context.wasNew = object.isNew();
});
Parse.Cloud.afterSave('Post', ({ object, context }) =>
  new Parse.Object('Audit').save(
    { post: object, wasNew: context.wasNew, existed: object.existed() },
    { useMasterKey: true },
  ),
);
Parse.Cloud.beforeDelete('Post', ({ object }) => {
  if (object.get('pinned')) throw new Parse.Error(142, 'It is pinned.');
});
Parse.Cloud.beforeFind('Post', ({ query, master }) => {
  if (!master) query.notEqualTo('hidden', true);
});
Parse.Cloud.afterFind('Post', ({ objects }) => objects.map((post) => post.set('seen', true)));
Parse.Cloud.beforeSave(Parse.User, ({ object }) => void object.set('greeting', `Hello ${object.getUsername()}`));
Parse.Cloud.beforeLogin(({ object }) => {
  if (object.get('banned')) throw new Error('You are banned.');
});

Parse.Cloud.beforeSave(Parse.File, ({ file, fileSize }) => file.addMetadata('bytes', fileSize));
Parse.Cloud.define('shout', async ({ params }) => {
  const file = (await new Parse.Query('Note').get(params.id)).get('file');
  const text = Buffer.from(await file.getData(), 'base64').toString();
  await file.destroy();
  return new Parse.File('loud.txt', Buffer.from(text.toUpperCase())).save();
});

Parse.Cloud.beforeConnect(({ user }) => {
  if (!user) throw 'Log in first.';
});
Parse.Cloud.beforeSubscribe('Diary', () => {}, { requireMaster: true });
Parse.Cloud.beforeSubscribe('Chat', ({ query, user }) => void query.equalTo('to', user.getUsername()));
Parse.Cloud.afterLiveQueryEvent('Chat', (request) => {
  request.sendEvent = request.object.get('text') !== 'mute';
  request.object.set('text', request.object.get('text').toUpperCase());
});
Parse.Cloud.onLiveQueryEvent(({ event, user }) => user && new Parse.Object('Visit').save({ event, user }));

Parse.Cloud.afterSave('Book', ({ object }) => {
  object.get('tags').forEach(async (name) => {
    if ((await new Parse.Query('Tag').equalTo('name', name).count()) === 0)
      await new Parse.Object('Tag').save({ name });
  });
});
Parse.Cloud.define('declined', () => Promise.reject({ reason: 'card', retry: false }));
