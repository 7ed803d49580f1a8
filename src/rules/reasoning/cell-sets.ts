/** A set of cell numbers, as ascending [start, end) pairs: `[2, 4, 7, 8]` holds 2, 3 and 7. Equal sets are equal arrays. */
export type CellSet = readonly number[];

export function span(start: number, end: number): CellSet {
  return start < end ? [start, end] : [];
}

export function rangesOf(set: CellSet): [start: number, end: number][] {
  const ranges: [number, number][] = [];
  for (let index = 0; ; index += 2) {
    const [start, end] = [set[index], set[index + 1]];
    if (start === undefined || end === undefined) return ranges;
    ranges.push([start, end]);
  }
}

export function union(sets: readonly CellSet[]): CellSet {
  const bounds: number[] = [];
  for (const [start, end] of sets.flatMap(rangesOf).sort(([a], [b]) => a - b)) {
    const last = bounds.at(-1) ?? -1;
    if (start > last) bounds.push(start, end);
    else if (end > last) bounds[bounds.length - 1] = end;
  }
  return bounds;
}

export function complement(set: CellSet, size: number): CellSet {
  const from = set[0] === 0 ? set.slice(1) : [0, ...set];
  return from.at(-1) === size ? from.slice(0, -1) : [...from, size];
}

export function has(set: CellSet, cell: number): boolean {
  return countWhile(set, (bound) => bound <= cell) % 2 === 1;
}

/** Counts the leading items that pass `test`, by binary search. No item after the first that fails may pass. */
export function countWhile<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}
