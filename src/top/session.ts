// What the keys do, and what is on the screen as a result.
import type { Key } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import type { IpcObject } from '../base/objects';
import { printable } from '../base/text';
import { viewedPid } from '../host/ipc-folders';
import { refOf } from '../ipc/refs';
import { cut, fold, type Appearance } from '../output/appearance';
import { detailLines, gatherDetails } from '../output/details';
import type { Place } from '../processes/containers/places';
import { HERE } from '../processes/containers/tour';
import { KEYS } from './keys';
import { SORTS, type Model } from './model';
import { drawFrame } from './view';

const LONGEST_FILTER = 256;
const HINTS = {
  list: '↑↓ select  Enter details  s sort  / filter  c containers  ? help  q quit',
  narrow: '↑↓ select  / filter  ? help  q quit',
  containers: '↑↓ select  Enter objects  Esc back  q quit',
  details: '↑↓ scroll  Esc back  q quit',
  help: '↑↓ scroll  Esc back  q quit',
};

const REVERSE = '\x1b[7m';
/** Reverse video is a cursor, not a colour, so it stays under NO_COLOR. */
const asCursor = (text: string) => `${REVERSE}${text}\x1b[27m`;

/** Left to the terminal, a long line would end in its last character and look whole. */
function clipped(line: string, appearance: Appearance & { width: number }): string {
  const plain = stripVTControlCharacters(line);
  if (appearance.measure(plain) <= appearance.width) return line;
  const text = cut(plain, appearance.width, appearance);
  return line.startsWith(REVERSE) ? asCursor(text) : text;
}

export class Session {
  private mode: 'list' | 'filter' | 'details' | 'help' = 'list';
  /** By ref, so that the cursor stays on its object when the order changes. */
  private selected: string | undefined;
  private readonly paneScroll = { msg: 0, sem: 0, shm: 0 };
  private scroll = 0;
  /** How far PgUp and PgDn move. */
  private page = 1;
  private details: { of: IpcObject[]; width: number; lines: string[] } | undefined;

  constructor(private readonly model: Model) {}

  private cursor(step = 0): IpcObject | undefined {
    const panes = this.model.panes();
    const all = panes.msg.concat(panes.sem, panes.shm);
    const index = this.selected ? all.findIndex((object) => refOf(object) === this.selected) : 0;
    return all[Math.max(0, Math.min(Math.max(0, index) + step, all.length - 1))];
  }

  private stepOf({ name = '' }: Key): number {
    const { page } = this;
    const far = Number.MAX_SAFE_INTEGER;
    return (
      { up: -1, k: -1, down: 1, j: 1, pageup: -page, pagedown: page, home: -far, end: far }[name] ??
      0
    );
  }

  private typeFilter({ name, sequence = '', ctrl }: Key): void {
    const { model } = this;
    if (name === 'escape') model.filter = '';
    if (name === 'escape' || name === 'return' || name === 'enter') this.mode = 'list';
    else if (name === 'backspace') model.filter = Array.from(model.filter).slice(0, -1).join('');
    else if (!ctrl && printable(sequence) === sequence)
      model.filter = (model.filter + sequence).slice(0, LONGEST_FILTER);
  }

  private show(place: Place | undefined): void {
    this.model.show(place);
    this.model.sample();
    [this.mode, this.selected] = ['list', undefined];
  }

  private chooseContainer({ name }: Key, selected: Place | undefined, isEnter: boolean): void {
    if (isEnter) this.show(selected);
    else if (name === 'escape' || name === 'c') this.show(HERE);
  }

  /** False if the user wants to quit. */
  press(key: Key): boolean {
    const { model } = this;
    const { name, sequence } = key;
    const step = this.stepOf(key);
    const isEnter = name === 'return' || name === 'enter';
    if (this.mode === 'filter') this.typeFilter(key);
    else if (name === 'q') return false;
    else if (model.containers) this.chooseContainer(key, model.containers.move(step), isEnter);
    else if (this.mode !== 'list') {
      if (name === 'escape' || isEnter || sequence === '?') this.mode = 'list';
      this.scroll += step;
    } else if (step || isEnter) {
      const object = this.cursor(step);
      this.selected = object && refOf(object);
      if (isEnter && this.selected)
        [this.mode, this.scroll, this.details] = ['details', 0, undefined];
    } else if (name === 's')
      model.sort = SORTS[(SORTS.indexOf(model.sort) + 1) % SORTS.length] ?? 'load';
    // With --ns there is only that one.
    else if (name === 'c' && (model.opened || viewedPid() === undefined)) this.show(undefined);
    else if (name === 'r') model.reversed = !model.reversed;
    else if (name === 'escape' && model.opened && !model.filter) this.show(undefined);
    else if (name === 'escape') model.filter = '';
    else if (sequence === '?') [this.mode, this.scroll] = ['help', 0];
    else if (sequence === '/') this.mode = 'filter';
    return true;
  }

  private detailsPage(appearance: Appearance & { width: number }, height: number): string[] {
    const { objects, inspector } = this.model;
    if (this.details?.of !== objects || this.details.width !== appearance.width) {
      const object = objects.find((each) => refOf(each) === this.selected);
      const lines = object
        ? detailLines(gatherDetails(object, inspector), appearance)
        : [`${this.selected ?? ''} is gone`];
      this.details = { of: objects, width: appearance.width, lines };
    }
    return this.scrolled(this.details.lines, height);
  }

  private scrolled(lines: string[], height: number): string[] {
    this.page = Math.max(1, height - 1);
    this.scroll = Math.max(0, Math.min(this.scroll, lines.length - height));
    return lines.slice(this.scroll);
  }

  private helpPage(appearance: Appearance & { width: number }, height: number): string[] {
    const indent = Math.max(...KEYS.map(([keys]) => keys.length)) + 2;
    const lines = KEYS.flatMap(([keys, meaning]) =>
      fold(meaning, Math.max(10, appearance.width - indent), appearance).map(
        (line, at) => (at ? '' : keys).padEnd(indent) + line,
      ),
    );
    return this.scrolled([appearance.paint('Keys', 'strong'), ...lines], height);
  }

  private listPage(appearance: Appearance, height: number): string[] {
    const { model, paneScroll: scroll } = this;
    const {
      lines,
      rows,
      cursorLine: line,
    } = model.containers
      ? { ...model.containers.draw(appearance, height), rows: height - 2 }
      : drawFrame(model, appearance, height, { selected: this.cursor(), scroll });
    this.page = Math.max(1, rows);
    return lines.map((text, at) => (at === line ? asCursor(stripVTControlCharacters(text)) : text));
  }

  /** Exactly `height` lines, none wider than the screen. */
  draw(appearance: Appearance & { width: number }, height: number): string[] {
    if (this.model.containers) this.mode = 'list';
    const isNarrow = this.mode === 'list' && appearance.width < HINTS.list.length;
    const hint =
      this.mode === 'filter'
        ? `filter: ${this.model.filter}_`
        : HINTS[this.model.containers ? 'containers' : isNarrow ? 'narrow' : this.mode];
    const gaps = this.model.gaps.map((gap) =>
      appearance.paint(cut(printable(gap), appearance.width, appearance), 'warning'),
    );
    const footer = [...gaps.slice(0, Math.floor(height / 12)), appearance.paint(hint, 'faint')];
    const room = Math.max(0, height - footer.length);
    const page =
      this.mode === 'details'
        ? this.detailsPage(appearance, room)
        : this.mode === 'help'
          ? this.helpPage(appearance, room)
          : this.listPage(appearance, room);
    return [...Array.from({ length: room }, (_, at) => page[at] ?? ''), ...footer]
      .slice(-height)
      .map((line) => clipped(line, appearance));
  }
}
