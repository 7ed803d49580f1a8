/** Cell numbers as ascending bounds: `[2, 4, 7, 8]` holds 2, 3 and 7. Equal sets have equal bounds. */
export type CellSet = readonly number[];

export function span(start: number, end: number): CellSet {
  return start < end ? [start, end] : [];
}

export function rangesOf(set: CellSet): [start: number, end: number][] {
  const ranges: [number, number][] = [];
  for (let index = 0; index < set.length; index += 2)
    ranges.push([set[index] as number, set[index + 1] as number]);
  return ranges;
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

/** How many leading items pass a test that, once failed, stays failed. */
export function countWhile<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}
