// The value of --listen.
import { isIPv4, isIPv6 } from 'node:net';
import { usageError } from '../base/errors';
import { quote } from '../base/text';

export interface Address {
  host: string;
  port: number;
}

/** No name is looked up, so what is typed is what is opened. */
export function parseAddress(text: string): Address {
  const [, v6, v4 = '', port] = /^(?:\[(.*)\]|([^:]*)):(\d{1,5})$/.exec(text.trim()) ?? [];
  const host = v6 ?? (v4.toLowerCase() === 'localhost' ? '127.0.0.1' : v4);
  if ((v6 === undefined ? isIPv4 : isIPv6)(host) && Number(port) <= 65535)
    return { host, port: Number(port) };
  throw usageError(
    `${quote(text)} is not an IP address and a port; write 127.0.0.1:9770 for this machine only, or 0.0.0.0:9770 or [::]:9770 for every network`,
  );
}

export const formatAddress = ({ host, port }: Address) =>
  `${isIPv6(host) ? `[${host}]` : host}:${port}`;
