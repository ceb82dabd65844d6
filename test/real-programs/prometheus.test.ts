import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { named } from '../support/named';
import { needing } from '../support/needs';
import { usePrivateNetwork } from '../support/network';
import { holder, read, ROOT, run, scratch, start, startIpckit, until } from '../support/run';

const CONFIGURATION = `
global: { scrape_interval: 2s, evaluation_interval: 1s }
rule_files: [alerts.yml]
scrape_configs:
  - job_name: ipckit
    static_configs: [{ targets: ['127.0.0.1:9770'] }]
`;

needing('prometheus', 'curl')(
  'Prometheus fires an alert for the container that is full',
  async () => {
    usePrivateNetwork();
    const filling = (bytes) => `os.write(shm_open("/cache", 0), bytes(${bytes})); out()`;
    await holder(filling(4096), named('web'));
    await holder(filling(1 << 20), named('db', { size: '1M' }));
    const exporter = startIpckit('metrics -A --listen 127.0.0.1:9770');
    await until(() => exporter.stderr.includes('listening'));

    const folder = scratch();
    const rules = read(`${ROOT}/deploy/ipckit-alerts.yml`);
    writeFileSync(`${folder}/alerts.yml`, rules.replace(/ for: \w+/g, ' for: 1s'));
    writeFileSync(`${folder}/prometheus.yml`, CONFIGURATION);
    start([
      'prometheus',
      `--config.file=${folder}/prometheus.yml`,
      `--storage.tsdb.path=${folder}/data`,
      '--web.listen-address=127.0.0.1:9090',
    ]);
    const firing = () => {
      const { status, stdout } = run([
        'curl',
        '-sf',
        '--noproxy',
        '*',
        '127.0.0.1:9090/api/v1/alerts',
      ]);
      const alerts = status === 0 ? JSON.parse(stdout).data.alerts : [];
      return alerts.filter(({ state }) => state === 'firing');
    };
    const isFull = ({ labels }) => labels.alertname === 'IpcLimitNearlySpent';
    await until(() => firing().some(isFull));
    expect(firing().filter(isFull)).toMatchObject([
      { annotations: { summary: '/dev/shm is at 100% in db on 127.0.0.1:9770' } },
    ]);
    expect(new Set(firing().map(({ labels }) => labels.container))).toEqual(new Set(['db']));
  },
);
