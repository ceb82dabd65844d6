import { userName } from '../host/accounts';
import type { Process } from '../usage/processes';
import type { Holder } from '../usage/process-scan';
import type { Column } from './column';

type WithProcess = Column<{ process: Process }>;

const uidOf = ({ process }: { process: Process }) => process.uid;

export const PID: WithProcess = { name: 'pid', type: 'number', get: ({ process }) => process.pid };
export const UID: WithProcess = { name: 'uid', type: 'number', get: uidOf };
export const USER: WithProcess = {
  name: 'user',
  type: 'text',
  fit: 'cut',
  get(row) {
    const uid = uidOf(row);
    return uid === undefined ? undefined : userName(uid);
  },
};
export const COMMAND: WithProcess = {
  name: 'command',
  type: 'text',
  fit: 'cut',
  get: ({ process }) => process.command,
};
export const HOW: Column<Holder> = {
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
];
