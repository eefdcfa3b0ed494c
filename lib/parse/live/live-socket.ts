import { sleep } from '../../base/backoff.ts';
import { randomId } from '../../base/id.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import { serialQueue } from '../../base/serial-queue.ts';
import type { Credentials } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { siteOf, wireText } from '../../data/paths.ts';
import type { DataService } from '../../data/service.ts';
import { report } from '../http/failure.ts';
import { readJson } from '../http/read-json.ts';
import { ClassFollower } from './class-follower.ts';
import {
  FEED_MS,
  MAX_MESSAGE_LENGTH,
  MAX_SUBSCRIPTIONS,
  MAX_WAITING_MESSAGES,
  POLL_MS,
  SOCKET_REQUESTS,
} from './limits.ts';
import { readSubscription, type Subscription, type Viewer, viewerOf } from './subscription.ts';
import { LiveTriggers } from './triggers.ts';

const CLOSE = { policy: 1008, tooLarge: 1009, tryAgain: 1013 } as const;

/** Parse's LiveQuery protocol on one open WebSocket. Messages and polls take turns, so events keep their order. */
export class LiveSocket {
  readonly #data: DataService;
  readonly #socket: WebSocket;
  readonly #site: string;
  readonly #triggers: LiveTriggers;
  readonly #clientId = randomId(16);
  readonly #subscriptions = new Map<number, Subscription>();
  readonly #followers = new Map<string, ClassFollower>();
  #credentials: Credentials | undefined;
  readonly #queue = serialQueue();
  #waiting = 0;
  #requests = 0;
  #isOpen = true;

  constructor(data: DataService, socket: WebSocket, upgrade: Request) {
    this.#site = siteOf(data.options.publicUrl, upgrade);
    this.#data = data;
    this.#socket = socket;
    this.#triggers = new LiveTriggers(data, upgrade);
  }

  /** Resolves when the socket has closed. */
  async serve(): Promise<void> {
    this.#socket.addEventListener('message', ({ data }) => {
      if (typeof data !== 'string' || data.length > MAX_MESSAGE_LENGTH || this.#waiting >= MAX_WAITING_MESSAGES) {
        this.#close(
          CLOSE.tooLarge,
          `Messages are text of at most ${MAX_MESSAGE_LENGTH} characters, sent at a fair pace.`,
        );
      } else {
        void this.#inTurn(() => this.#receive(data));
      }
    });
    // Through a promise, because a listener does not run as the request that `defer` has to keep alive.
    void new Promise((resolve) => {
      for (const end of ['close', 'error']) this.#socket.addEventListener(end, resolve);
    }).then(() => {
      this.#data.host.defer(this.#triggers.note('ws_disconnect', this.#credentials));
      this.#close(1000, 'Goodbye.');
    });
    await this.#inTurn(() => this.#triggers.note('ws_connect'));
    while (this.#isOpen) {
      await sleep(POLL_MS);
      for (const className of this.#followers.keys()) await this.#inTurn(() => this.#deliver(className, FEED_MS));
    }
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    this.#waiting += 1;
    return this.#queue(async () => {
      try {
        if (this.#isOpen) await work();
      } catch (error) {
        this.#close(CLOSE.tryAgain, String(report(this.#data.host.log, error).body.error));
      }
      this.#waiting -= 1;
      if (this.#requests > SOCKET_REQUESTS) this.#close(CLOSE.tryAgain, 'This connection has done its share.');
    });
  }

  async #receive(text: string): Promise<void> {
    let requestId: Json | undefined;
    try {
      const message = readJson(text, 'The message');
      if (!isObject(message)) throw new ParseError(CODE.invalidJson, 'A message is a JSON object.');
      requestId = message.requestId;
      await this.#obey(message);
    } catch (error) {
      this.#refuse(error, requestId);
    }
  }

  async #obey(message: JsonObject): Promise<void> {
    const { op, requestId, applicationId, masterKey, sessionToken, installationId, query } = message;
    const given = (value: Json | undefined): string | undefined => (typeof value === 'string' ? value : undefined);
    if (op === 'connect') {
      if (applicationId !== this.#data.options.appId) throw new ParseError(4, 'Key in request is not valid');
      const credentials = {
        masterKey: given(masterKey),
        sessionToken: given(sessionToken),
        installationId: given(installationId),
      };
      await this.#triggers.connect(credentials);
      this.#credentials = credentials;
      this.#send({ op: 'connected' });
      return this.#triggers.note(op, credentials);
    }
    if (!this.#credentials) throw new ParseError(2, 'Connect before anything else.');
    if (typeof requestId !== 'number' || !['subscribe', 'update', 'unsubscribe'].includes(given(op) ?? '')) {
      throw new ParseError(3, 'After connect, a message is a subscribe, update or unsubscribe with a requestId.');
    }
    this.#subscriptions.delete(requestId);
    if (op === 'unsubscribe') {
      this.#send({ op: 'unsubscribed', requestId });
      return this.#triggers.note(op, this.#credentials);
    }
    if (this.#subscriptions.size >= MAX_SUBSCRIPTIONS) {
      throw new ParseError(CODE.tooLarge, `A connection has at most ${MAX_SUBSCRIPTIONS} subscriptions.`);
    }

    const credentials = { ...this.#credentials, sessionToken: given(sessionToken) ?? this.#credentials.sessionToken };
    const { className } = readSubscription(query, credentials);
    const allowed = await this.#triggers.subscribe(className, credentials, query as JsonObject);
    const subscription = readSubscription(allowed, credentials);

    await this.#viewerOf(subscription);
    // What happened until now goes to the subscriptions that were there at the time.
    await this.#deliver(className, 0);
    if (!this.#followers.has(className)) {
      const follower = new ClassFollower(this.#data, className, (requests) => (this.#requests += requests));
      await follower.poll(0);
      this.#followers.set(className, follower);
    }
    this.#subscriptions.set(requestId, subscription);
    this.#send({ op: 'subscribed', requestId });
    await this.#triggers.note('subscribe', credentials);
  }

  async #deliver(className: string, maxAgeMs: number): Promise<void> {
    const subscriptions = [...this.#subscriptions].filter(([, subscription]) => subscription.className === className);
    if (subscriptions.length === 0) this.#followers.delete(className);
    const follower = this.#followers.get(className);
    const changes = (await follower?.poll(maxAgeMs)) ?? [];
    if (!follower || changes.length === 0) return;

    const viewers: [requestId: number, viewer: Viewer, credentials: Credentials][] = [];
    for (const [requestId, subscription] of subscriptions) {
      try {
        viewers.push([requestId, await this.#viewerOf(subscription), subscription.credentials]);
      } catch (error) {
        if (!(error instanceof ParseError)) throw error;
        this.#subscriptions.delete(requestId);
        this.#refuse(error, requestId);
      }
    }
    const wanted = changes.filter((change) => viewers.some(([, { audience }]) => audience.concerns(change)));
    for await (const transition of follower.transitions(wanted)) {
      for (const [requestId, { audience, eventOf }, credentials] of viewers) {
        const event = audience.concerns(transition.change) && (await eventOf(transition));
        if (!event) continue;
        await this.#triggers.event(className, credentials, event).then(
          (message) => message && this.#send({ ...message, requestId }),
          (error) => this.#refuse(error, requestId),
        );
      }
    }
  }

  #viewerOf(subscription: Subscription): Promise<Viewer> {
    this.#requests += 2;
    return viewerOf(this.#data, subscription);
  }

  #refuse(error: unknown, requestId: Json | undefined): void {
    const { body, status } = report(this.#data.host.log, error);
    this.#send({ op: 'error', ...body, reconnect: status >= 500, ...(requestId !== undefined && { requestId }) });
    if (!this.#credentials) this.#close(CLOSE.policy, 'Not connected.');
  }

  #send(message: JsonObject): void {
    if (this.#isOpen) this.#socket.send(wireText({ ...message, clientId: this.#clientId }, this.#site));
  }

  #close(code: number, reason: string): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    // A reason has at most 123 bytes.
    if (this.#socket.readyState < WebSocket.CLOSED) {
      this.#socket.close(code, reason.replace(/[^ -~]/g, '?').slice(0, 120));
    }
  }
}
