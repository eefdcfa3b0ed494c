import Parse from 'parse/node';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startSignInServer } from '../support/sign-in-server.ts';
import { startStack } from '../support/stack.ts';

const MASTER = { useMasterKey: true };

describe.each(['workers', 'lambda'])('jobs, push and sign-in on %s, called by the official SDK', (runtime) => {
  let stack;
  let provider;
  beforeAll(async () => {
    provider = await startSignInServer();
    stack = await startStack({ runtime, app: 'test/e2e/apps/services.ts', env: { PROVIDER_URL: provider.url } });
    Parse.initialize('selvedge', undefined, 'local-master-key');
    Parse.serverURL = `${stack.url}/parse`;
  });
  afterAll(() => Promise.all([stack.close(), provider.close()]));

  const eventually = (read) => expect.poll(async () => (await read()).toJSON(), { timeout: 20_000 });

  it('logs in with a signed token, and not with one for another app', async () => {
    const logIn = async (aud) => {
      const id_token = await provider.sign({ iss: 'https://accounts.google.com', aud, sub: 'ann' });
      return Parse.User.logInWith('google', { authData: { id: 'ann', id_token } });
    };
    expect((await logIn('ours')).getSessionToken()).toMatch(/^r:/);
    await expect(logIn('theirs')).rejects.toMatchObject({ code: 101 });
  });

  it('lets a custom auth adapter use the SDK', async () => {
    const logIn = (id) => Parse.User.logInWith('ticket', { authData: { id } });
    await expect(logIn('nothing')).rejects.toMatchObject({ code: 101, message: 'Object not found.' });
    expect((await logIn((await new Parse.Object('Ticket').save()).id)).getSessionToken()).toMatch(/^r:/);
  });

  it('runs a job after the answer', async () => {
    const id = await Parse.Cloud.startJob('stamp', { at: new Date(5) });
    await eventually(() => Parse.Cloud.getJobStatus(id)).toMatchObject({ status: 'succeeded', message: 'Stamped' });
    expect((await new Parse.Query('Stamp').first()).get('at')).toEqual(new Date(5));
  });

  it('runs a schedule, and a queued job that sends a push, in the scheduled job', async () => {
    const device = { installationId: 'phone', deviceType: 'ios', deviceToken: 'token', channels: ['news'] };
    await new Parse.Object('_Installation').save(device, MASTER);
    const id = await Parse.Cloud.startJob('announce', { text: 'Hello' });
    await expect(Parse.Cloud.startJob('announce')).rejects.toThrow('has not finished');
    await stack.scheduled();
    const pushId = (await Parse.Cloud.getJobStatus(id)).get('message');
    await eventually(() => Parse.Push.getPushStatus(pushId)).toMatchObject({ status: 'succeeded', numSent: 1 });
    const counted = await new Parse.Query('_JobStatus').equalTo('jobName', 'count').first(MASTER);
    expect(counted.toJSON()).toMatchObject({ status: 'succeeded', source: 'schedule', message: '2' });
  });
});
