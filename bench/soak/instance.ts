import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

export interface InstanceOptions {
  readonly runtime: 'workers' | 'lambda';
  readonly bundle: string;
  readonly env: Readonly<Record<string, string>>;
  /** For its temporary files, which a killed process cannot remove. */
  readonly scratch: string;
  readonly log: (line: string) => void;
}

/** One runtime in a process of its own, which can be killed and started again. */
export class Instance {
  readonly name: string;
  /** Absent while it is down. */
  url: string | undefined;
  inspector: string | undefined;
  kills = 0;
  /** Times that it ended without being told to. */
  crashes = 0;
  readonly #options: InstanceOptions;
  #process: ChildProcess;
  #exit: Promise<unknown[]>;

  constructor(name: string, options: InstanceOptions) {
    this.name = name;
    this.#options = options;
  }

  async start(): Promise<void> {
    const { runtime, bundle, env, scratch, log } = this.#options;
    this.#process = fork(new URL('./host.ts', import.meta.url), {
      detached: true,
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
      env: { PATH: process.env.PATH, TMPDIR: scratch },
    });
    createInterface({ input: this.#process.stdout }).on('line', log);
    this.#exit = once(this.#process, 'exit').then(() => {
      if (this.url) this.crashes += 1;
      return [];
    });
    const ready = await this.#ask({ runtime, bundle, env });
    if (!ready) throw new Error(`The instance ${this.name} did not start.`);
    this.url = ready.url;
    this.inspector = ready.inspector;
  }

  /** Waits for the job to end, or the instance. */
  async scheduled(): Promise<void> {
    if (this.url) await this.#ask('scheduled');
  }

  async restart(): Promise<void> {
    this.kills += 1;
    await this.close();
    await this.start();
  }

  async close(): Promise<void> {
    this.url = undefined;
    if (this.#process?.exitCode === null && !this.#process.signalCode) process.kill(-this.#process.pid, 'SIGKILL');
    await this.#exit;
  }

  async #ask(message: string | object) {
    this.#process.send(message, () => {});
    const [answer] = await Promise.race([once(this.#process, 'message'), this.#exit]);
    return answer;
  }
}
