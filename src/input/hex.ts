import { usageError } from '../base/errors';
import { quote } from '../base/text';
import { decodeText } from './encoding';

/** Hex input may be this many times longer than its bytes, for spaces, line ends and UTF-16. */
export function hexRoom(bytes: number): number {
  return bytes * 8 + 1024;
}

/** Pairs of hex digits in either case. White space, a BOM and a leading `0x` are ignored. */
export function decodeHex(input: Buffer): Buffer {
  const digits = decodeText(input).replace(/\s+/g, '').replace(/^0x/i, '');
  const stray = /[^\da-f]/iu.exec(digits)?.[0];
  if (stray) throw usageError(`--hex: ${quote(stray)} is not a hex digit`);
  if (digits.length % 2) throw usageError('--hex: the input has an odd number of digits');
  return Buffer.from(digits, 'hex');
}
