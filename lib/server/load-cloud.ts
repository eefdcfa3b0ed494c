import { ConfigError } from '../base/errors.ts';
import { getOwn, setOwn } from '../base/json.ts';
import type { Wire } from '../compose/front/wire.ts';
import type { CloudCode, CloudFunction, Triggers } from '../data/triggers.ts';
import type { ParseApi } from '../parse/parse-api.ts';
import { readingOf, resolveWhere } from '../parse/read/where.ts';

/** The app's own functions and triggers, to which its Cloud Code is added once that has loaded. */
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
  const { appId, masterKey, publicUrl } = data.options;
  let isLoaded = false;
  let loading: Promise<void> | undefined;

  async function load(code: CloudCode): Promise<void> {
    const added = await code.load({
      ...{ appId, masterKey, publicUrl, log: data.host.log, addressOf: wire.addressOf },
      fetch: async (request) => {
        await loading;
        return app.fetch(request);
      },
      filterOf: async (where, reader) =>
        (await resolveWhere({ ...readingOf(data, data.as(reader.caller)), reader }, where)).filter,
    });
    merge(functions, added.functions, 'The function ');
    for (const [className, own] of Object.entries(added.triggers)) {
      setOwn(triggers, className, merge({ ...getOwn(triggers, className) }, own, `${className}'s trigger `));
    }
    data.jobs.add(added.jobs ?? {});
    isLoaded = true;
  }

  return () => {
    if (isLoaded) return undefined;
    loading ??= load(cloud);
    return loading;
  };
}

function merge<T extends object>(into: T, added: T, what: string): T {
  const twice = Object.keys(added).find((name) => Object.hasOwn(into, name));
  if (twice) throw new ConfigError(`${what}${twice} is defined both in the app and in its Cloud Code. Keep one.`);
  return Object.assign(into, added);
}
