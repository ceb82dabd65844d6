// The check for a kernel limit that is spent, or soon will be.
import { isFile, typeOf, type IpcObject } from '../../base/objects';
import { describeUse, NEARLY_SPENT, reaches, type Limit } from '../../capacity/limit';
import { SHM_FOLDER } from '../../capacity/measure-limits';
import { QUEUE_BYTES } from '../../capacity/queue-limits';
import { ipckitLine } from '../../host/ipc-folders';
import { QUEUE_BYTES_ADVICE, raisedValue, semaphoreLine, sysctlLine, ulimitLine } from '../advice';
import type { Check } from '../check';
import { whoMade } from '../makers';

export const severityOf = (limit: Limit) => (reaches(limit, 100) ? 'error' : 'warning');

/** How to double the limit, in words and as a command. */
function raising(spent: Limit, all: Limit[]): { advice: string; fix: string | undefined } {
  const { name, sysctl, limit = 0 } = spent;
  const value = raisedValue(spent);
  if (name.startsWith(QUEUE_BYTES))
    return {
      advice: `Making a queue that does not fit in the rest fails with "Too many open files". ${QUEUE_BYTES_ADVICE}`,
      fix: limit ? ulimitLine(Number(value), Number(limit) + 1) : undefined,
    };
  const advice = 'At the limit, making another object fails with "No space left on device".';
  if (!sysctl) return { advice, fix: ipckitLine('shm usage') };
  if (value <= limit) return { advice, fix: ipckitLine('clean --all-users --dry-run') };
  const fix = sysctl === 'kernel.sem' ? semaphoreLine(all) : sysctlLine(sysctl, value);
  const where = `Root can raise ${name} to ${value}, with sysctl or in the container's settings.`;
  return { advice: fix ? advice : `${advice} ${where}`, fix };
}

function countsAgainst({ name }: Limit, object: IpcObject): boolean {
  if (name.startsWith(SHM_FOLDER)) return isFile(object);
  const isOfQueues = name === 'queues_max' || name.startsWith(QUEUE_BYTES);
  return typeOf(object) === (isOfQueues ? 'posix msg' : `sysv ${name.slice(0, 3)}`);
}

export const LIMIT: Check = {
  name: 'limit',
  help: `a kernel limit at ${NEARLY_SPENT}% or more, and who uses it`,
  find: (look) =>
    look
      .limits()
      .filter((limit) => limit.name !== SHM_FOLDER && reaches(limit, NEARLY_SPENT))
      .map((limit) => {
        const { advice, fix } = raising(limit, look.limits());
        const owners = new Set(Array.from(limit.shares?.() ?? [], ({ uid }) => uid));
        const counted = look.objects.filter(
          (each) => owners.has(each.uid) && countsAgainst(limit, each),
        );
        const message = `${describeUse(limit)}. ${advice}${whoMade(counted, look)}`;
        return { severity: severityOf(limit), message, fix };
      }),
};
