import type { MemoryGroup } from '../capacity/memory-groups';
import type { MemoryUse } from '../capacity/memory-usage';
import { userName } from '../host/accounts';
import { recordOf, type Column } from './column';
import { HOLDER_FIELDS, shortHolders } from './process-columns';

const UID: Column<MemoryUse> = { name: 'uid', type: 'number', get: ({ uid }) => uid };

export const MEMORY_FIELDS: Column<MemoryUse>[] = [
  {
    name: 'source',
    type: 'text',
    get: ({ source }) => source,
    tone: ({ source }) => (source.startsWith('un') ? 'warning' : undefined),
  },
  { name: 'name', type: 'text', fit: 'whole', get: ({ name }) => name, tone: () => 'accent' },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
  UID,
  {
    name: 'owner',
    type: 'text',
    fit: 'cut',
    get: ({ uid }) => (uid === undefined ? undefined : userName(uid)),
  },
  {
    name: 'processes',
    type: 'text',
    fit: 'cut',
    get: ({ holders }) => shortHolders(holders),
    data: ({ holders }) => holders.map((holder) => recordOf(HOLDER_FIELDS, holder)),
  },
];

export const MEMORY_COLUMNS = MEMORY_FIELDS.filter((column) => column !== UID);

export const MEMORY_GROUP_COLUMNS: Column<MemoryGroup>[] = [
  { name: 'name', type: 'text', fit: 'cut', get: ({ name }) => name, tone: () => 'accent' },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
  { name: 'count', type: 'number', get: ({ count }) => count },
];
