/** Runs tasks one at a time, in the order of arrival. */
export class TaskQueue {
  #last: Promise<unknown> = Promise.resolve();

  run<R>(task: () => R | Promise<R>): Promise<R> {
    const result = this.#last.then(task);
    this.#last = result.then(ignore, ignore);
    return result;
  }
}

function ignore(): void {
  // The task's own caller gets its result. The next task only waits.
}
