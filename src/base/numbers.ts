/** An integer that is exact at any size: a `bigint` only where a `number` would not be. */
export type Integer = number | bigint;

export const INT_MIN = -(2 ** 31);
export const INT_MAX = 2 ** 31 - 1;
export const UINT_MAX = 2 ** 32 - 1;
export const LONG_MIN = -(2n ** 63n);
export const LONG_MAX = 2n ** 63n - 1n;
export const ULONG_MAX = 2n ** 64n - 1n;

export function narrow(value: bigint): Integer {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

export function sum(values: Iterable<Integer>): Integer {
  let total: Integer = 0;
  for (const value of values) {
    // BigInts are slow, and nearly every sum is small.
    const quick: number =
      typeof total === 'number' && typeof value === 'number' ? total + value : NaN;
    total = Number.isSafeInteger(quick) ? quick : narrow(BigInt(total) + BigInt(value));
  }
  return total;
}

export function compare<T extends Integer | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The kernel's own form has 12 bits of major number above 20 of minor. */
export const fromKernelDevice = (device: number) => deviceNumber(device >>> 20, device & 0xfffff);

/** The two numbers combined as in the `dev` of `fs.Stats`. */
export function deviceNumber(major: number, minor: number): number {
  return (minor & 0xff) + (major & 0xfff) * 256 + (minor >> 8) * 2 ** 20;
}
