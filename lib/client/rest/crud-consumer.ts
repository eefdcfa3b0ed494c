import { isObject, type JsonObject } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { Tracker } from '../../orm/tracker.ts';
import type { ConsumerOptions, List, ObjectClass, QueryString } from './consumer.ts';
import { assignAll, Consumer, ConsumerObject } from './consumer.ts';

/** An object of a collection, which can save and delete itself. */
export class CrudConsumerObject extends ConsumerObject {
  declare id?: string | number;
  declare pk?: string | number;
  readonly #tracker = new Tracker(plain(this));

  getPath(): string {
    return this.__consumer__.pathOf((this.pk ?? this.id) as string);
  }

  /** Sends the fields that changed, if any, with PATCH. A deleted field is sent as null. */
  async update(): Promise<this> {
    const sent = plain(this);
    const changes = patchOf(this.#tracker.changes(sent, 1));
    return changes ? this.#settle(sent, await this.__consumer__.patch(this.getPath(), changes)) : this;
  }

  /** Sends every field, with PUT. */
  async save(): Promise<this> {
    const sent = plain(this);
    return this.#settle(sent, await this.__consumer__.put(this.getPath(), sent));
  }

  async delete(): Promise<void> {
    await this.__consumer__.delete(this.getPath());
  }

  /** Takes in the API's answer, but for the fields that were edited while it was on its way. */
  #settle(sent: JsonObject, answer: unknown): this {
    const stored = { ...sent, ...(isObject(answer) && plain(answer)) };
    assignAll(this, plain(this.#tracker.settle(stored, undefined, sent, plain(this))));
    return this;
  }
}

export function patchOf(operations: readonly Operation[]): JsonObject | undefined {
  const changes = operations.map((change) => [change.path[0], 'value' in change ? change.value : null]);
  return changes.length > 0 ? Object.fromEntries(changes) : undefined;
}

export function plain(object: object): JsonObject {
  return JSON.parse(JSON.stringify(object));
}

/** A Consumer for a collection, which creates and reads its objects. */
export class CrudConsumer<T extends CrudConsumerObject = CrudConsumerObject> extends Consumer<T> {
  constructor(endpoint: string, objectClass = CrudConsumerObject as ObjectClass<T>, options?: ConsumerOptions | null) {
    super(endpoint, objectClass, options);
  }

  create(data: object = {}): Promise<T> {
    return this.post('', data);
  }

  read(id: string | number): Promise<T>;
  read(query?: QueryString): Promise<List<T>>;
  async read(which?: string | number | QueryString): Promise<T | List<T>> {
    return typeof which === 'object' || which === undefined ? this.get('', which) : this.get(this.pathOf(which));
  }
}
