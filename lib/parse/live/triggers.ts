// The app's say in Parse's LiveQuery protocol.

import { followUp } from '../../base/host.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Credentials } from '../../data/access/caller.ts';
import { unlessRefused } from '../../data/errors.ts';
import type { DataService } from '../../data/service.ts';
import type { CloudRequest, Triggers } from '../../data/triggers.ts';
import { encodeResult, LIVE, runCloudCode } from '../../data/triggers.ts';

/** The triggers of one connection. Each finds out who the caller is by then, and only if the app has it. */
export class LiveTriggers {
  readonly #data: DataService;
  readonly #upgrade: Request;

  constructor(data: DataService, upgrade: Request) {
    this.#data = data;
    this.#upgrade = upgrade;
  }

  async connect(credentials: Credentials): Promise<void> {
    const { beforeConnect } = this.#of(LIVE);
    if (beforeConnect) await this.#run('beforeConnect', credentials, beforeConnect);
  }

  async note(event: string, credentials: Credentials = {}): Promise<void> {
    const { onActivity } = this.#of(LIVE);
    if (!onActivity) return;
    const tell = (): unknown => this.#run('onActivity', credentials, (request) => onActivity({ ...request, event }));
    await followUp(this.#data.host.log, tell, 'cloud.failed');
  }

  /** The query to subscribe to in the place of the client's. */
  async subscribe(className: string, credentials: Credentials, asked: JsonObject): Promise<JsonObject> {
    const { beforeSubscribe } = this.#of(className);
    if (!beforeSubscribe) return asked;
    const query = structuredClone(asked);
    await this.#run('beforeSubscribe', credentials, (request) => beforeSubscribe({ ...request, query }));
    return { ...(encodeResult(query) as JsonObject), className };
  }

  /** The message to send for an event, if any. */
  async event(className: string, credentials: Credentials, message: JsonObject): Promise<JsonObject | undefined> {
    const { beforeEvent } = this.#of(className);
    if (!beforeEvent) return message;
    const { op, ...rows } = structuredClone(message) as { op: string; object: JsonObject };
    const result = await this.#run('beforeEvent', credentials, (request) =>
      beforeEvent({ ...request, ...rows, event: op }),
    );
    if (result === false) return undefined;
    const sent = Object.entries(encodeResult(result ?? rows) as Record<string, JsonObject>);
    return { op, ...Object.fromEntries(sent.map(([name, row]) => [name, { ...row, __type: 'Object', className }])) };
  }

  #of(className: string): Triggers {
    return this.#data.triggersOf(className);
  }

  /** A token that has died leaves the trigger with no user, as in Parse. */
  async #run<T>(name: string, credentials: Credentials, run: (request: CloudRequest) => T): Promise<Awaited<T>> {
    const { callers, host } = this.#data;
    const caller = (await callers.authenticate(credentials).catch(unlessRefused)) ?? callers.public;
    const { code } = this.#data.as(caller, { request: this.#upgrade });
    return runCloudCode(host.log, name, () => run(code.request()));
  }
}
