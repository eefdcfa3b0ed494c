// The members of `Parse.Cloud` that only a server has.

import { ConfigError } from '../base/errors.ts';
import { CONFIG, SESSION, USER } from '../data/platform-classes.ts';
import { isClassName } from '../data/schema/names.ts';
import type { CloudApp, CloudParts } from '../data/triggers.ts';
import { FILE, LIVE } from '../data/triggers.ts';
import type { HttpOptions } from './http-request.ts';
import { httpRequest } from './http-request.ts';
import { jobFunctionOf } from './jobs.ts';
import type { Registered, Spellings } from './run.ts';
import { runnerOf, within } from './run.ts';
import type { SdkObject } from './sdk.ts';
import { keptAlive, Parse, runningApp } from './sdk.ts';
import { CONFIG_TRIGGERS, FILE_TRIGGERS } from './spellings/files.ts';
import { FIND_TRIGGERS } from './spellings/finds.ts';
import { functionOf } from './spellings/functions.ts';
import { CONNECTION_TRIGGERS, SUBSCRIPTION_TRIGGERS } from './spellings/live.ts';
import { LOG_IN_TRIGGERS, LOG_OUT_TRIGGERS, WRITE_TRIGGERS } from './spellings/objects.ts';
import { checkValidator } from './validate.ts';

/** What one call such as `Parse.Cloud.define` adds to an app. */
export type Registration = (app: CloudApp) => CloudParts;

const CLASS_TRIGGERS: Spellings = { ...WRITE_TRIGGERS, ...FIND_TRIGGERS, ...SUBSCRIPTION_TRIGGERS };
/** These have only one class, which need not be given. */
const IMPLIED_CLASSES = { [USER]: LOG_IN_TRIGGERS, [SESSION]: LOG_OUT_TRIGGERS, [LIVE]: CONNECTION_TRIGGERS };

export function offerCloud(register: (registration: Registration) => void): void {
  const { Cloud } = Parse;

  function addTrigger(spellings: Spellings, name: string, className: string, [handler, validator]: unknown[]): void {
    const spell = spellings[name];
    if (!spell) throw new ConfigError(`Parse.Cloud.${name} is not offered for ${className.replace('_', 'Parse.')}.`);
    const code = codeOf(handler, validator);
    register((app) => {
      const triggers = Object.entries(spell(runnerOf(app, code, { triggerName: name }), className));
      return { triggers: { [className]: Object.fromEntries(triggers.map(([key, run]) => [key, within(app, run)])) } };
    });
  }

  for (const name of Object.keys(CLASS_TRIGGERS)) {
    Cloud[name] = (target: unknown, ...code: unknown[]) => {
      if (target === Parse.File) return addTrigger(FILE_TRIGGERS, name, FILE, code);
      if (target === Parse.Config) return addTrigger(CONFIG_TRIGGERS, name, CONFIG, code);
      const className = classNameOf(target);
      if (!className) throw new ConfigError(`Parse.Cloud.${name} takes a class or its name first.`);
      addTrigger(CLASS_TRIGGERS, name, className, code);
    };
  }
  for (const [className, spellings] of Object.entries(IMPLIED_CLASSES)) {
    for (const name of Object.keys(spellings)) {
      Cloud[name] = (...given: unknown[]) => {
        const named = classNameOf(given[0]);
        if (named && named !== className) throw new ConfigError(`Parse.Cloud.${name} cannot be given ${named}.`);
        addTrigger(spellings, name, className, given.slice(named ? 1 : 0));
      };
    }
  }
  // As they were spelt until Parse Server 6.
  for (const name of Object.keys(FILE_TRIGGERS)) {
    Cloud[`${name}File`] = (...code: unknown[]) => addTrigger(FILE_TRIGGERS, name, FILE, code);
  }

  Cloud.define = (functionName: string, handler: unknown, validator: unknown) => {
    const code = codeOf(handler, validator);
    register((app) => ({ functions: { [functionName]: within(app, functionOf(app, code, functionName)) } }));
  };
  Cloud.job = (jobName: string, handler: unknown) => {
    const code = codeOf(handler, undefined);
    register((app) => ({ jobs: { [jobName]: within(app, jobFunctionOf(runnerOf(app, code), jobName)) } }));
  };
  // Code that relies on this to keep something out must not run without it.
  Cloud.beforePasswordResetRequest = () => {
    throw new ConfigError('Parse.Cloud.beforePasswordResetRequest is not offered. Decide in parse.mailer instead.');
  };
  Cloud.sendEmail = (message: object) => keptAlive(runningApp().sendMail(message));
  Cloud.httpRequest = (options: HttpOptions) => keptAlive(httpRequest(options));
  // The SDK's own would give the master key to every later request.
  Cloud.useMasterKey = () => {};
}

function codeOf(handler: unknown, validator: unknown): Registered {
  if (typeof handler !== 'function') throw new ConfigError('Cloud Code registered something that is not a function.');
  checkValidator(validator);
  return { handler, validator } as Registered;
}

function classNameOf(target: unknown): string | undefined {
  const { className, prototype } = Object(target);
  const isSubclass = prototype instanceof Parse.Object;
  const name = isSubclass ? (className ?? new (target as new () => SdkObject)().className) : target;
  return isClassName(name) ? name : undefined;
}
