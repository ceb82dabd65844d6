// Serves one page over HTTP, to clients that may be slow, many or hostile.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { Failure, statusOf } from '../base/errors';
import { formatAddress, type Address } from './address';

export const SERVER_LIMITS = {
  requestBytes: 8192,
  /** To send the request, and again to take the answer. */
  clientMilliseconds: 10_000,
  connections: 128,
};

const PAGE_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Each connection carries one request. Its timer runs except while it waits for the page. */
class Connections {
  private readonly timers = new Map<Socket, NodeJS.Timeout | undefined>();

  constructor(private readonly limits: typeof SERVER_LIMITS) {}

  admit(socket: Socket): void {
    this.timers.set(socket, undefined);
    this.startTimer(socket);
    socket.on('close', () => this.drop(socket));
    if (this.timers.size <= this.limits.connections) return;
    // The oldest slow client goes, as refusing the newest would let idle ones lock Prometheus out.
    const [slowest = socket] = Array.from(this.timers).find(([, timer]) => timer) ?? [];
    this.drop(slowest);
  }

  private drop(socket: Socket): void {
    this.stopTimer(socket);
    this.timers.delete(socket);
    socket.destroy();
  }

  startTimer(socket: Socket): void {
    if (!this.timers.has(socket)) return;
    const timer = setTimeout(() => this.drop(socket), this.limits.clientMilliseconds);
    this.timers.set(socket, timer);
  }

  stopTimer(socket: Socket): void {
    clearTimeout(this.timers.get(socket));
    if (this.timers.has(socket)) this.timers.set(socket, undefined);
  }
}

function refusalOf({ method, url = '', headers }: IncomingMessage): [number, string] | undefined {
  if (url.split('?')[0] !== '/metrics') return [404, 'The only page is /metrics.'];
  if (method !== 'GET' && method !== 'HEAD') return [405, 'Use GET.'];
  const hasBody = Number(headers['content-length'] ?? 0) > 0 || 'transfer-encoding' in headers;
  return hasBody ? [413, 'A request has no body here.'] : undefined;
}

function send(response: ServerResponse, status: number, body: Buffer): void {
  response.writeHead(status, {
    'Content-Type': status === 200 ? PAGE_TYPE : 'text/plain',
    'Content-Length': body.length,
    Allow: 'GET, HEAD',
    Connection: 'close',
  });
  response.end(body);
}

/** Scrapes that come while `look` runs share its page. It must not reject. */
export function serve(
  address: Address,
  look: () => Promise<Buffer>,
  limits = SERVER_LIMITS,
): Promise<{ url: string; close: () => void }> {
  const connections = new Connections(limits);
  const asked = new WeakSet<Socket>();
  let running: Promise<Buffer> | undefined;
  const server = createServer({ maxHeaderSize: limits.requestBytes }, (request, response) => {
    const { socket } = request;
    // Requests that were sent on without waiting would pile up behind the first.
    if (asked.has(socket)) return void socket.destroy();
    asked.add(socket);
    const refusal = refusalOf(request);
    if (refusal) return send(response, refusal[0], Buffer.from(`${refusal[1]}\n`));
    connections.stopTimer(socket);
    void (running ??= look().finally(() => (running = undefined))).then((page) => {
      connections.startTimer(socket);
      send(response, 200, page);
    });
  });
  server.on('connection', (socket) => connections.admit(socket));
  return new Promise((resolve, reject) => {
    server.on('error', (error) => {
      const why = error.message.replace(/^listen \w+: | \S+$/g, '');
      reject(new Failure(`cannot listen on ${formatAddress(address)}: ${why}`, statusOf(error)));
    });
    server.listen(address.port, address.host, () => {
      const { port } = server.address() as AddressInfo;
      const url = `http://${formatAddress({ ...address, port })}/metrics`;
      resolve({ url, close: () => void server.close() });
    });
  });
}
