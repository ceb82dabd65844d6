import { memoised } from '../base/memoised';
import { firstFew } from '../base/text';
import { userNameFor } from '../host/accounts';
import { accountsFolderOf } from '../processes/containers/places';
import type { Holder } from '../processes/holdings';
import type { Process } from '../processes/process-table';
import { haltOf } from '../processes/halt';
import { describeHold, readOperations } from '../processes/waits';
import type { Column } from './column';
import { shortenCommands } from './short-commands';

type WithProcess = Column<{ process: Process }>;

const MOST_NAMED = 3;
const uidOf = ({ process }: { process: Process }) => process.uid;

export const PID: WithProcess = { name: 'pid', type: 'number', get: ({ process }) => process.pid };
export const UID: WithProcess = { name: 'uid', type: 'number', get: uidOf };
export const USER: WithProcess = {
  name: 'user',
  type: 'text',
  fit: 'cut',
  get(row) {
    const uid = uidOf(row);
    return uid === undefined ? undefined : userNameFor(accountsFolderOf(row.process), uid);
  },
};
export const COMMAND: WithProcess = {
  name: 'command',
  type: 'text',
  fit: shortenCommands,
  get: ({ process }) => process.command,
};
const HOW: Column<Holder> = {
  name: 'how',
  type: 'text',
  get: ({ how }) => how,
  tone: ({ tid }) => (tid === undefined ? undefined : 'warning'),
};

/** A holder in JSON. */
export const HOLDER_FIELDS: Column<Holder>[] = [
  PID,
  { name: 'tid', type: 'number', get: ({ tid }) => tid },
  UID,
  USER,
  COMMAND,
  HOW,
  { name: 'type', type: 'number', get: ({ wait }) => wait?.selector?.type },
  {
    name: 'operations',
    type: 'text',
    get: describeHold,
    data: (holder) => readOperations(holder)?.map(({ num, delta }) => ({ num, delta })) ?? null,
  },
];

/** On a terminal, a waiter's row also says what it waits for, and any row that its process cannot run. */
export function howColumn(onTerminal: boolean): Column<Holder> {
  if (!onTerminal) return HOW;
  const halt = memoised(haltOf);
  return {
    ...HOW,
    get(holder) {
      const why = halt(holder.process);
      return `${describeHold(holder)}${why ? `, but ${why}` : ''}`;
    },
    fit: 'wrap',
  };
}

/** Such as `412 postgres, 413 postgres and 9 more`. */
export function shortHolders(holders: Holder[]): string {
  const names = holders.map(({ process }) => `${process.pid} ${process.name}`);
  return firstFew(names, MOST_NAMED);
}
