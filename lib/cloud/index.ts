import { ConfigError } from '../base/errors.ts';
import { USER } from '../data/platform-classes.ts';
import { isClassName } from '../data/schema/names.ts';
import type { CloudCode, Triggers } from '../data/triggers.ts';
import { jobFunctionOf } from './jobs.ts';
import type { Registered } from './run.ts';
import { runnerOf } from './run.ts';
import type { SdkObject } from './sdk.ts';
import { connectSdk, Parse, running } from './sdk.ts';
import { functionOf, SPELLINGS } from './spellings.ts';
import type { SdkValidator } from './validate.ts';
import { checkValidator } from './validate.ts';

interface Registry {
  readonly functions: Map<string, Registered>;
  /** By class, and then by Parse's name for the trigger. */
  readonly triggers: Map<string, Map<string, Registered>>;
  readonly jobs: Map<string, Registered>;
}

/** Code that relies on one of these to keep something out must not run without it. */
const REFUSED = [
  'afterLogout',
  'beforeConnect',
  'beforeSubscribe',
  'afterLiveQueryEvent',
  'onLiveQueryEvent',
  'beforePasswordResetRequest',
  'beforeSaveFile',
  'afterSaveFile',
  'beforeDeleteFile',
  'afterDeleteFile',
  'sendEmail',
];

/**
 * Runs Parse's Cloud Code, with the official SDK as the global `Parse`. The app must have `parse` installed.
 *
 * @example
 * defineApp({ parse: { cloud: cloudCode(() => import('./cloud/main.js')) } });
 */
export function cloudCode(importCode: () => Promise<unknown>): CloudCode {
  // A module runs once, however many apps are made from it.
  let registering: Promise<Registry> | undefined;
  return {
    async load(app) {
      connectSdk(app);
      registering ??= running.run({ app, depth: 0 }, () => register(importCode));
      const { functions, triggers, jobs } = await registering;
      const spell = (className: string, [name, code]: [string, Registered]): Triggers | undefined =>
        SPELLINGS[name]?.(runnerOf(app, code), className, app);
      return {
        functions: Object.fromEntries(
          Array.from(functions, ([name, code]) => [name, functionOf(runnerOf(app, code), name)]),
        ),
        jobs: Object.fromEntries(Array.from(jobs, ([name, code]) => [name, jobFunctionOf(runnerOf(app, code), name)])),
        triggers: Object.fromEntries(
          Array.from(triggers, ([className, own]) => [
            className,
            Object.assign({}, ...Array.from(own, (entry) => spell(className, entry))),
          ]),
        ),
      };
    },
  };
}

async function register(importCode: () => Promise<unknown>): Promise<Registry> {
  const registry: Registry = { functions: new Map(), triggers: new Map(), jobs: new Map() };
  const codeOf = (handler: unknown, validator: unknown): Registered => {
    if (typeof handler !== 'function') throw new ConfigError('Cloud Code registered something that is not a function.');
    checkValidator(validator as SdkValidator | undefined);
    return { handler, validator } as Registered;
  };
  Parse.Cloud.define = (name: string, handler: unknown, validator: unknown) =>
    void registry.functions.set(name, codeOf(handler, validator));
  Parse.Cloud.job = (name: string, handler: unknown) => void registry.jobs.set(name, codeOf(handler, undefined));
  for (const name of Object.keys(SPELLINGS)) {
    Parse.Cloud[name] = (...given: unknown[]) => {
      const isForUsers = name.endsWith('Login') && !classNameOf(given[0]);
      const [target, handler, validator] = isForUsers ? [USER, ...given] : given;
      const className = classNameOf(target);
      if (!className)
        throw new ConfigError(`Parse.Cloud.${name} works here only for a class, and not for files or the config.`);
      registry.triggers.set(
        className,
        (registry.triggers.get(className) ?? new Map()).set(name, codeOf(handler, validator)),
      );
    };
  }
  for (const name of REFUSED) {
    Parse.Cloud[name] = () => {
      throw new ConfigError(`Parse.Cloud.${name} is not offered. Take it out of the Cloud Code.`);
    };
  }
  await importCode();
  return registry;
}

function classNameOf(target: unknown): string | undefined {
  const { className, prototype } = Object(target);
  const name =
    typeof target === 'string'
      ? target
      : prototype instanceof Parse.Object
        ? (className ?? new (target as new () => SdkObject)().className)
        : undefined;
  return isClassName(name) ? name : undefined;
}
