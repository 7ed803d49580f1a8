/** How often something is interpreted before code is generated for it. Generating costs about that many calls. */
export const HOT = 1000;

/** Rules with equal source can share a function. An unshared one is optimized anew, but has its values as constants. */
export type Sharing = 'shared' | 'own';

const MOST_SHAPES = 500;
/** The first few rules of one shape are likely to last, and get their own function. Later ones are built per request. */
const MOST_UNSHARED = 8;

type Factory = (...values: readonly unknown[]) => unknown;

/** Generated functions by source, least recently used first. A source holds no values, so it fits all rules of one shape. */
const shapes = new Map<string, { readonly factory: Factory; uses: number }>();
let forbidden = false;
let copies = 0;

/** Generates a function. Values are passed as arguments, so the only user input in its source is quoted field names. */
export class Code {
  readonly #values: unknown[] = [];

  /** Registers a value, and returns the variable name by which the source can read it. */
  value(value: unknown): string {
    return `v${this.#values.push(value) - 1}`;
  }

  quoted(name: string | number): string {
    return JSON.stringify(name);
  }

  /** Runs `body` as a function and returns its result, or `undefined` where code generation is forbidden. */
  run(body: string, sharing: Sharing = 'shared'): unknown {
    if (forbidden) return undefined;
    const parameters = this.#values.map((_, index) => `v${index}`).join();
    const key = `${this.#values.length} ${body}`;
    const known = shapes.get(key);
    let factory = sharing === 'shared' && known && known.uses++ >= MOST_UNSHARED ? known.factory : undefined;
    try {
      // Engines also share optimized code between equal sources, so a counter makes each source unique.
      // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The one place that generates code.
      factory ??= new Function(parameters, `"use strict";/* ${++copies} */${body}`) as Factory;
    } catch (error) {
      // Each host forbids eval with a different error, and browsers report every attempt, so never try again.
      forbidden = !(error instanceof RangeError);
      return undefined;
    }
    if (sharing === 'own') return factory(...this.#values);
    shapes.delete(key);
    shapes.set(key, { factory, uses: known?.uses ?? 1 });
    const oldest = shapes.size > MOST_SHAPES && shapes.keys().next().value;
    if (oldest) shapes.delete(oldest);
    return factory(...this.#values);
  }
}
