import type { CloudApp, CloudCode } from '../data/triggers.ts';
import type { Registration } from './register.ts';
import { offerCloud } from './register.ts';
import { connectSdk, running } from './sdk.ts';

/**
 * Runs Parse's Cloud Code, with the official SDK as the global `Parse`. The app must have `parse` installed.
 *
 * @example
 * defineApp({ parse: { cloud: cloudCode(() => import('./cloud/main.js')) } });
 */
export function cloudCode(importCode: () => Promise<unknown>): CloudCode {
  // A module runs once, however many apps are made from it, and may go on registering after it has loaded.
  const registrations: Registration[] = [];
  const apps: CloudApp[] = [];
  let importing: Promise<unknown> | undefined;

  function register(registration: Registration): void {
    registrations.push(registration);
    for (const app of apps) app.add(registration(app));
  }

  return {
    async load(app) {
      connectSdk(app);
      importing ??= running.run({ app, depth: 0, site: '' }, () => {
        offerCloud(register);
        return importCode();
      });
      await importing;
      for (const registration of registrations) app.add(registration(app));
      apps.push(app);
    },
  };
}
