import { defineApp, googleSignIn, parseAuthAdapter } from 'selvedge';
import { cloudCode } from 'selvedge/cloud';

export default defineApp((env) => ({
  parse: {
    cloud: cloudCode(() => import('./cloud/jobs.cjs')),
    jobs: { announce: { queued: true }, count: { every: '1h', run: async ({ db }) => `${await db('_User').count()}` } },
    authProviders: {
      google: googleSignIn({ clientId: 'ours', keysUrl: `${env.PROVIDER_URL}/keys` }),
      ticket: parseAuthAdapter({
        validateAuthData: ({ id }) => new globalThis.Parse.Query('Ticket').get(id, { useMasterKey: true }),
      }),
    },
    push: { adapter: { send: async (_body, devices) => devices.map((device) => ({ device, transmitted: true })) } },
  },
}));
