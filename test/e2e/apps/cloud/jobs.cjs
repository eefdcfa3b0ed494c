Parse.Cloud.job('stamp', async ({ params, message }) => {
  message('Working');
  await new Parse.Object('Stamp').save({ at: params.at }, { useMasterKey: true });
  return 'Stamped';
});

Parse.Cloud.job('announce', ({ params }) =>
  Parse.Push.send({ channels: ['news'], data: { alert: params.text, badge: 'Increment' } }, { useMasterKey: true }),
);
