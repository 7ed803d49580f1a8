const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');

let machine: string | undefined;
let counter = 0;

/** Makes an ObjectId as MongoDB's drivers do, from the second, a random number for the process and a counter. */
export function newObjectId(): string {
  if (machine === undefined) {
    const [high = 0, low = 0, start = 0] = crypto.getRandomValues(new Uint32Array(3));
    [machine, counter] = [hex(high % 2 ** 8, 2) + hex(low, 8), start % 2 ** 23];
  }
  counter = (counter + 1) % 2 ** 24;
  return hex(Math.floor(Date.now() / 1000) >>> 0, 8) + machine + hex(counter, 6);
}
