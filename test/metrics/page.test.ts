import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MOST_PROGRAMS, MOST_QUEUES, MOST_SERIES, pageLines } from '../../src/metrics/page';
import { needing } from '../support/needs';
import { output, run } from '../support/run';

const page = (readings) =>
  pageLines(readings, { gaps: 0, seconds: 0.5 }).filter((line) => !line.startsWith('#'));
const objectOf = (program, value = 1) => ({ metric: 'objects', labels: { program }, value });
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

test('small programs become other, and the total stays', () => {
  const samples = times(MOST_PROGRAMS + 10, (at) => objectOf(`p${at}`, at < 10 ? 1 : 5));
  const objects = page([{ samples, queues: [] }]).filter((line) => line.includes('objects'));
  expect(objects).toHaveLength(MOST_PROGRAMS + 1);
  expect(objects).toContain('ipckit_objects{program="other"} 10');
});

test('the fullest queues and the first containers stay under the caps, and the rest is counted', () => {
  const queues = times(MOST_QUEUES + 2, (at) => [
    { metric: 'queue_fill_ratio', labels: { queue: `q${at}` }, value: at / 2000 },
  ]);
  const few = page([{ samples: [], queues }]);
  expect(few).toContain('ipckit_series_dropped 2');
  expect(few.filter((line) => /"q[012]"/.test(line))).toEqual([
    'ipckit_queue_fill_ratio{queue="q2"} 0.001',
  ]);
  const samples = times(49, (at) => objectOf(`p${at}`));
  const many = page(times(1001, (at) => ({ container: at ? `c${at}` : '', samples, queues: [] })));
  expect(many).toHaveLength(MOST_SERIES);
  expect(many).toContain('ipckit_series_dropped{container=""} 53');
});

test('a container that could not be read has its failure, and no zeros', () => {
  const lines = page([
    { container: '', samples: [], queues: [] },
    { container: 'db', samples: undefined, queues: [] },
  ]);
  expect(lines.filter((line) => line.includes('db'))).toEqual([
    'ipckit_look_success{container="db"} 0',
  ]);
});

needing('promtool')('any names give a valid page, with no series twice', () => {
  const unit = fc.constantFrom('a', '"', '\\', '\n', '\\x0a', '\udc80', 'é', '}', '#2', ',');
  const names = fc.sample(fc.string({ unit, maxLength: 2 }), 200);
  const samples = names.map((name) => objectOf(name));
  const lines = pageLines(
    names.map((container) => ({ container, samples, queues: [] })),
    { gaps: 0, seconds: 0 },
  );
  output(run(['promtool', 'check', 'metrics'], { input: `${lines.join('\n')}\n` }));
  expect(new Set(lines.map((line) => line.replace(/ \d+$/, ''))).size).toBe(lines.length);
});

needing('promtool')('the alert rules pass their tests', () => {
  const tests = `${process.env.IPCKIT_CHECKOUT}/deploy/ipckit-alerts.test.yml`;
  expect(output(run(['promtool', 'test', 'rules', tests]))).toContain('SUCCESS');
});
