import { Exit, usageError } from '../base/errors';
import { ALL_NAMESPACES, refuseWithNs } from '../cli/all-namespaces';
import { defineCommand, exits, value } from '../cli/declaration';
import { durationOption } from '../cli/shared-options';
import { newsOnly, runExporter } from '../metrics/exporter';
import { GAUGES, MOST_PROGRAMS, MOST_QUEUES, MOST_SERIES } from '../metrics/page';
import { readMetrics } from '../metrics/reading';
import { parseAddress } from '../metrics/address';
import { answerServer, isWorker } from '../metrics/worker';
import { printLines } from '../output/formats';

const USUAL_TIMEOUT = 25_000;
const LONGEST_TIMEOUT = 3_600_000;

function parseTimeout(text: string): number {
  const timeout = durationOption(text);
  if (timeout > 0 && timeout <= LONGEST_TIMEOUT) return timeout;
  throw usageError('it must be more than 0, and at most 1h');
}

export default defineCommand({
  name: 'metrics',
  summary: 'Print metrics for Prometheus, or serve them',
  description: [
    'With --listen it serves the page /metrics and nothing else, without TLS or a password. Each scrape gets a fresh look, and scrapes that overlap share one.',
    `A page has at most ${MOST_SERIES} series, and only the ${MOST_QUEUES} fullest queues. Programs beyond the ${MOST_PROGRAMS} largest of a container are counted as 'other'.`,
  ],
  options: {
    ...ALL_NAMESPACES,
    listen: value(
      '--listen <ADDRESS:PORT>',
      'serve the metrics over HTTP at this IP address and port',
      parseAddress,
    ),
    timeout: value(
      '--timeout <DURATION>',
      'with --listen, report a look as failed if it lasts this long (default 25s)',
      parseTimeout,
    ),
  },
  glossary: {
    title: 'Metrics',
    entries: Object.entries(GAUGES).map(([name, help]) => [`ipckit_${name}`, help]),
  },
  examples: [
    ['ipckit metrics', "Print the metrics once, as for node_exporter's textfile collector"],
    [
      'ipckit metrics -A --listen 127.0.0.1:9770',
      'Serve those of every container to a Prometheus on this machine',
    ],
  ],
  exits: exits('denied'),
  async run({ options: { listen, timeout, allNamespaces }, inBatch }) {
    refuseWithNs(allNamespaces);
    if (timeout !== undefined && !listen) throw usageError('--timeout needs --listen');
    if (listen && inBatch) throw usageError('--listen never ends, so run it outside batch');
    const say = newsOnly();
    function printPage(): number {
      const { lines, remarks, status } = readMetrics(allNamespaces);
      printLines(lines);
      say(remarks);
      return status;
    }
    if (listen) await runExporter(listen, allNamespaces, timeout ?? USUAL_TIMEOUT);
    else if (isWorker()) await answerServer(printPage);
    else return printPage();
    return Exit.ok;
  },
});
