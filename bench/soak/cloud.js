// Cloud Code. Calls overlap in one isolate, and each must act as its own caller throughout.
Parse.Cloud.beforeSave('Signature', ({ object, user }) => {
  if (user) object.set('by', user.get('username'));
});

Parse.Cloud.define('sign', async ({ params, user }) => {
  const asCaller = { sessionToken: user.getSessionToken() };
  const diaries = await new Parse.Query('Diary').find(asCaller);
  await new Parse.Object('Signature').save({ mark: params.mark }, asCaller);
  return diaries.map((diary) => diary.get('text'));
});
