import { ConfigError } from '../base/errors.ts';
import { getOwn, setOwn } from '../base/json.ts';
import type { Wire } from '../compose/front/wire.ts';
import type { CloudApp, CloudCode, CloudFunction, Triggers } from '../data/triggers.ts';
import type { ParseApi } from '../parse/parse-api.ts';
import { readingOf, resolveWhere } from '../parse/read/where.ts';

/** The app's own functions and triggers, to which its Cloud Code adds. */
export interface AppFunctions {
  readonly functions: Record<string, CloudFunction>;
  readonly triggers: Record<string, Triggers>;
}

/** Gives the wait for Cloud Code, which is over once it has loaded. No data may be touched before, or a trigger would be missed. */
export function cloudLoader(
  cloud: CloudCode | undefined,
  { functions, triggers }: AppFunctions,
  { app, data }: ParseApi,
  wire: Wire,
): () => Promise<void> | undefined {
  if (!cloud) return () => undefined;
  const { appId, masterKey, publicUrl, mailer } = data.options;
  const { log, defer } = data.host;
  const own = { functions: { ...functions }, triggers: { ...triggers } };
  let isLoaded = false;
  let loading: Promise<void> | undefined;

  const host: CloudApp = {
    ...{ appId, masterKey, publicUrl, log, defer, addressOf: wire.addressOf },
    add(parts) {
      Object.assign(functions, checkNew(parts.functions, own.functions, 'The function '));
      for (const [className, added] of Object.entries(parts.triggers ?? {})) {
        checkNew(added, getOwn(own.triggers, className), `${className}'s trigger `);
        setOwn(triggers, className, { ...getOwn(triggers, className), ...added });
      }
      data.jobs.add(parts.jobs ?? {});
    },
    async sendMail(message) {
      if (!mailer) return log('error', 'cloud', { message: 'Parse.Cloud.sendEmail sent nothing: set parse.mailer.' });
      await mailer({ to: '', subject: '', text: '', link: '', username: '', ...message, kind: 'message' });
    },
    async fetch(request) {
      await loading;
      return app.fetch(request);
    },
    filterOf: async (where, reader) =>
      (await resolveWhere({ ...readingOf(data, data.as(reader.caller)), reader }, where)).filter,
  };

  return () => {
    if (isLoaded) return undefined;
    loading ??= cloud.load(host).then(() => {
      data.jobs.checkDefined();
      isLoaded = true;
    });
    return loading;
  };
}

function checkNew<T extends object>(added: T | undefined, own: T | undefined, what: string): T | undefined {
  const twice = Object.keys(added ?? {}).find((name) => Object.hasOwn(own ?? {}, name));
  if (twice) throw new ConfigError(`${what}${twice} is defined both in the app and in its Cloud Code. Keep one.`);
  return added;
}
