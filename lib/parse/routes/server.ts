import { getOwn } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import type { Acting } from '../../data/service.ts';
import type { Answer, Call, Routes } from '../http/call.ts';

/** The release of Parse Server whose protocol this is. The dashboard decides by it what to offer. */
const PARSE_SERVER_VERSION = '9.10.0';

export const serverRoutes: Routes = {
  'GET /serverInfo': serverInfo,
  // The mobile SDKs report each launch. Like Parse Server without an adapter, we take the event and keep nothing.
  'POST /events/*': async () => ({ body: {} }),
};

const NOT_OFFERED: Readonly<Record<string, string>> = {
  push: 'Push notifications are not offered. Call a push service from a cloud function.',
  push_audiences: 'Push notifications are not offered, and so neither are audiences.',
  graphql: 'GraphQL is not offered. Use the REST API or an SDK.',
  'graphql-config': 'GraphQL is not offered. Use the REST API or an SDK.',
  hooks: 'Webhooks are not offered. Call the other service from a trigger or a cloud function.',
  scriptlog: "Logs are not served here. Read them in your cloud's own console.",
  validate_purchase: 'Validation of in-app purchases is not offered.',
  upgradeToRevocableSession: 'Every session is revocable already.',
};

export function notOffered(route: string): ParseError | undefined {
  const message = getOwn(NOT_OFFERED, route);
  return message
    ? new ParseError(route === 'push' ? CODE.pushMisconfigured : CODE.commandUnavailable, message)
    : undefined;
}

async function serverInfo(_call: Call, { caller }: Acting): Promise<Answer> {
  requireMaster(caller);
  const all = (on: boolean, names: string): Record<string, boolean> =>
    Object.fromEntries(names.split(' ').map((name) => [name, on]));
  const features = {
    globalConfig: all(true, 'create read update delete'),
    hooks: all(false, 'create read update delete'),
    cloudCode: all(true, 'jobs'),
    logs: all(false, 'level size order until from'),
    push: all(false, 'immediatePush scheduledPush storedPushData pushAudiences localization'),
    schemas: {
      ...all(true, 'addField removeField addClass removeClass clearAllDataFromClass'),
      ...all(true, 'editClassLevelPermissions editPointerPermissions'),
      exportClass: false,
    },
  };
  return { body: { features, parseServerVersion: PARSE_SERVER_VERSION } };
}
