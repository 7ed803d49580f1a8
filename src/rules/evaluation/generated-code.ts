/** How often something is interpreted before code is generated for it. Generating costs about that many calls. */
export const HOT = 1000;

/** Code of its own must be optimized anew, but then has its values as constants. */
export type Sharing = 'shared' | 'own';

const MOST_SHAPES = 500;
/** A shape with few rules has lasting ones, for which code of their own pays. One with many is built for each request. */
const FEW = 8;

type Factory = (...values: readonly unknown[]) => unknown;

/** By source, the least recently used first. A source has no values in it, so it stands for a shape. */
const shapes = new Map<string, { readonly factory: Factory; uses: number }>();
let forbidden = false;
let copies = 0;

/** Source text, and the values that it reads as arguments. Nothing of the user's enters the text but quoted names. */
export class Code {
  readonly #values: unknown[] = [];

  /** The name under which the source reads a value. */
  value(value: unknown): string {
    return `v${this.#values.push(value) - 1}`;
  }

  quoted(name: string | number): string {
    return JSON.stringify(name);
  }

  /** What a function with this body returns, or `undefined` where code generation is forbidden. */
  run(body: string, sharing: Sharing = 'shared'): unknown {
    if (forbidden) return undefined;
    const parameters = this.#values.map((_, index) => `v${index}`).join();
    const key = `${this.#values.length} ${body}`;
    const known = shapes.get(key);
    let factory = sharing === 'shared' && known && known.uses++ >= FEW ? known.factory : undefined;
    try {
      // Engines share code between equal sources too, so each has a mark.
      // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The one place that generates code.
      factory ??= new Function(parameters, `"use strict";/* ${++copies} */${body}`) as Factory;
    } catch (error) {
      // Hosts refuse with different errors. A browser reports each refusal, so there is no second try.
      forbidden = !(error instanceof RangeError);
      return undefined;
    }
    if (sharing === 'own') return factory(...this.#values);
    shapes.delete(key);
    shapes.set(key, { factory, uses: known?.uses ?? 1 });
    if (shapes.size > MOST_SHAPES) shapes.delete(shapes.keys().next().value as string);
    return factory(...this.#values);
  }
}
