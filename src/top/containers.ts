// The view of containers in `top`: a row for each, with the worst off first.
import { unique } from '../base/collections';
import { sum, type Integer } from '../base/numbers';
import { KINDS, type Kind } from '../base/objects';
import { plural } from '../base/text';
import { percentOf, type Limit } from '../capacity/limit';
import { SHM_FOLDER } from '../capacity/measure-limits';
import { SEVERITIES } from '../doctor/check';
import type { Diagnosis } from '../doctor/doctor';
import { SEVERITY_TONES } from '../doctor/report';
import { looksAt, repeatFilter } from '../doctor/whole-host';
import type { Appearance } from '../output/appearance';
import type { Column } from '../output/column';
import { toneOf } from '../output/limit-report';
import { tableLines } from '../output/table';
import type { Place } from '../processes/containers/places';
import { Tour } from '../processes/containers/tour';
import { Findings } from './findings';

interface Row {
  place: Place;
  name: string;
  counts: Record<Kind, number>;
  bytes: Integer;
  shm: Limit | undefined;
  fullest: Limit | undefined;
  /** The gravest first. */
  diagnoses: Diagnosis[];
}

const keyOf = ({ ipcNamespace, shm }: Place) => `${ipcNamespace} ${shm?.key ?? ''}`;
const useOf = (limit: Limit | undefined) => (limit && percentOf(limit)) ?? 0;
const percent = (limit: Limit) => `${Math.floor(useOf(limit))}%`;
const gravity = ({ diagnoses }: Row) => SEVERITIES.indexOf(diagnoses[0]?.severity ?? 'note');

const COLUMNS: Column<Row>[] = [
  { name: 'container', type: 'text', fit: 'cut', get: ({ name }) => name, tone: () => 'accent' },
  { name: 'nsPid', type: 'number', get: ({ place }) => place.nsPid },
  ...KINDS.map((kind): Column<Row> => ({
    name: kind,
    type: 'number',
    get: (row) => row.counts[kind],
  })),
  { name: 'memory', type: 'size', get: ({ bytes }) => bytes },
  {
    name: SHM_FOLDER,
    type: 'number',
    get: ({ shm }) => shm && percent(shm),
    tone: ({ shm }) => shm && toneOf(shm),
  },
  {
    name: 'fullest',
    type: 'text',
    fit: 'cut',
    get: ({ fullest }) => fullest && `${percent(fullest)} ${fullest.name}`,
    tone: ({ fullest }) => fullest && toneOf(fullest),
  },
  {
    name: 'findings',
    type: 'text',
    fit: 'cut',
    get: ({ diagnoses }) => unique(diagnoses.map(({ check }) => check.name)).join(', '),
    tone: ({ diagnoses: [first] }) => first && SEVERITY_TONES[first.severity],
  },
];

export class Containers {
  private rows: Row[] = [];
  private findings = new Map<string, Findings>();
  /** By its key, so that the cursor stays on a container when the order changes. */
  private selected: string | undefined;

  /** Gives what could not be seen. */
  sample(): string[] {
    const before = this.findings;
    this.findings = new Map();
    const isNew = repeatFilter();
    const gaps: string[] = [];
    const tour = looksAt(Tour.of(true)).visit((look, place): Row => {
      gaps.push(...look.listing.gaps);
      const findings = before.get(keyOf(place)) ?? new Findings();
      this.findings.set(keyOf(place), findings);
      const limits = look.limits().filter((limit) => !limit.isSizedToFit);
      const others = limits.filter((limit) => limit.name !== SHM_FOLDER && useOf(limit) >= 1);
      const counts = { msg: 0, sem: 0, shm: 0 };
      for (const { kind } of look.objects) counts[kind]++;
      return {
        place,
        name: place.container ?? '(here)',
        counts,
        bytes: sum(look.memory().rows.map(({ bytes }) => bytes)),
        shm: limits.find((limit) => limit.name === SHM_FOLDER && limit.limit !== undefined),
        fullest: others.sort((a, b) => useOf(b) - useOf(a))[0],
        diagnoses: findings.update(look).filter((each) => isNew(each, place)),
      };
    });
    this.rows = tour.values.sort(
      (a, b) => gravity(a) - gravity(b) || Math.floor(useOf(b.shm)) - Math.floor(useOf(a.shm)),
    );
    return unique([...gaps, ...tour.gaps()]);
  }

  private get cursor(): number {
    return Math.max(
      0,
      this.rows.findIndex(({ place }) => keyOf(place) === this.selected),
    );
  }

  /** Moves the cursor, and gives the place that it is then on. */
  move(step: number): Place | undefined {
    const place = this.rows[Math.max(0, Math.min(this.cursor + step, this.rows.length - 1))]?.place;
    this.selected = place && keyOf(place);
    return place;
  }

  draw(appearance: Appearance, height: number): { lines: string[]; cursorLine: number } {
    const room = Math.max(1, height - 2);
    const first = this.cursor - (this.cursor % room);
    const title = `${new Date().toTimeString().slice(0, 8)}  ${plural(this.rows.length - 1, 'container')}, the worst off first`;
    const style = { compact: true, droppable: ['fullest', 'nsPid', 'memory'] };
    return {
      lines: [
        `${appearance.paint('ipckit top', 'strong')}  ${title}`,
        ...tableLines(this.rows.slice(first, first + room), COLUMNS, appearance, style),
      ],
      cursorLine: 2 + this.cursor - first,
    };
  }
}
