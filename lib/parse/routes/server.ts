import { getOwn } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import type { Acting, DataService } from '../../data/service.ts';
import type { Answer, Routes } from '../http/call.ts';

/** The release of Parse Server whose protocol this is. The dashboard decides by it what to offer. */
const PARSE_SERVER_VERSION = '9.10.0';

export const serverRoutes = ({ options }: DataService): Routes => ({
  'GET /serverInfo': (_call, acting) => serverInfo(acting, Boolean(options.push)),
  // The mobile SDKs report each launch. Like Parse Server without an adapter, we take the event and keep nothing.
  'POST /events/*': async () => ({ body: {} }),
});

const NOT_OFFERED: Readonly<Record<string, string>> = {
  push_audiences: 'Saved audiences are not offered. Send to channels, or to a query.',
  graphql: 'GraphQL is not offered. Use the REST API or an SDK.',
  'graphql-config': 'GraphQL is not offered. Use the REST API or an SDK.',
  hooks: 'Webhooks are not offered. Call the other service from a trigger or a cloud function.',
  scriptlog: "Logs are not served here. Read them in your cloud's own console.",
  validate_purchase: 'Validation of in-app purchases is not offered.',
  upgradeToRevocableSession: 'Every session is revocable already.',
};

export function notOffered(route: string): ParseError | undefined {
  const message = getOwn(NOT_OFFERED, route);
  return message ? new ParseError(CODE.commandUnavailable, message) : undefined;
}

async function serverInfo({ caller }: Acting, sendsPush: boolean): Promise<Answer> {
  requireMaster(caller);
  const all = (on: boolean, names: string): Record<string, boolean> =>
    Object.fromEntries(names.split(' ').map((name) => [name, on]));
  const features = {
    globalConfig: all(true, 'create read update delete'),
    hooks: all(false, 'create read update delete'),
    cloudCode: all(true, 'jobs'),
    logs: all(false, 'level size order until from'),
    push: { ...all(sendsPush, 'immediatePush scheduledPush storedPushData localization'), pushAudiences: false },
    schemas: {
      ...all(true, 'addField removeField addClass removeClass clearAllDataFromClass'),
      ...all(true, 'editClassLevelPermissions editPointerPermissions'),
      exportClass: false,
    },
  };
  return { body: { features, parseServerVersion: PARSE_SERVER_VERSION } };
}
