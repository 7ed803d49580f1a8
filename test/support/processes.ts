import { type ChildProcess, spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { join } from 'node:path';

/** The arguments with which Node runs a TypeScript file under test/. */
export function script(name: string, ...args: string[]) {
  return ['--import', 'tsx', join(__dirname, '..', name), ...args];
}

/** A script in a process of its own, which talks by messages. */
export class Child {
  readonly #process: ChildProcess;
  readonly #messages: AsyncIterator<any[]>;
  readonly #exited: Promise<unknown>;

  constructor(name: string, ...args: string[]) {
    this.#process = spawn(process.execPath, script(name, ...args), {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.#messages = on(this.#process, 'message', { close: ['exit'] });
    this.#exited = once(this.#process, 'exit');
  }

  async next(): Promise<any> {
    const { done, value } = await this.#messages.next();
    if (done) throw new Error('The child process ended without an answer.');
    return value[0];
  }

  ask(message: object) {
    this.#process.send(message);
    return this.next();
  }

  stop() {
    if (this.#process.connected) this.#process.disconnect();
    return this.#exited;
  }

  kill() {
    this.#process.kill('SIGKILL');
    return this.#exited;
  }
}
