export interface Closable {
  close(): unknown;
}

/** Things to close, in the reverse of the order in which they were opened. */
export class Teardown {
  readonly #open: Closable[] = [];
  #closing: Promise<void> | undefined;

  /** Runs `start`, and closes whatever it had opened if it fails half-way. */
  static async onFailure<T>(start: (teardown: Teardown) => Promise<T>): Promise<T> {
    const teardown = new Teardown();
    try {
      return await start(teardown);
    } catch (error) {
      await teardown.close();
      throw error;
    }
  }

  add<T extends Closable>(resource: T): T {
    if (this.#closing) {
      void resource.close();
      throw new Error('Stopped while starting.');
    }
    this.#open.push(resource);
    return resource;
  }

  /** Closes everything once. One failure does not keep the rest open. */
  close(): Promise<void> {
    this.#closing ??= this.#closeRest();
    return this.#closing;
  }

  async #closeRest(): Promise<void> {
    const resource = this.#open.pop();
    if (!resource) return;
    try {
      await resource.close();
    } finally {
      await this.#closeRest();
    }
  }
}
