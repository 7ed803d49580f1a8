/** Thrown through the search when its steps run out. */
class OutOfSteps extends Error {}

/** Steps are counted and not timed, so that a verdict is the same on every machine. */
export class Budget {
  constructor(private left: number) {}

  spend(steps: number): void {
    if ((this.left -= steps) < 0) throw new OutOfSteps();
  }
}

/** The result of `work`, or `undefined` if it ran out of steps. */
export function withinBudget<R>(steps: number, work: (budget: Budget) => R): R | undefined {
  try {
    return work(new Budget(steps));
  } catch (error) {
    if (error instanceof OutOfSteps) return undefined;
    throw error;
  }
}
