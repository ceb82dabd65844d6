import { fromBytes } from '../base/text';

/** UTF-8, or UTF-16 with a byte-order mark as PowerShell writes it. The mark is dropped. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.length >= 2 && bytes.length % 2 === 0 ? bytes.readUInt16BE() : 0;
  if (mark === 0xfffe) return bytes.toString('utf16le', 2);
  if (mark === 0xfeff) return Buffer.from(bytes).swap16().toString('utf16le', 2);
  return fromBytes(bytes).replace(/^\ufeff/, '');
}
