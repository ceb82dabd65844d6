// What the keys do, and what is on the screen as a result.
import type { Key } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import type { IpcObject } from '../base/objects';
import { printable } from '../base/text';
import { refOf } from '../ipc/refs';
import { cut, type Appearance } from '../output/appearance';
import { detailLines, gatherDetails } from '../output/details';
import { SORTS, type Model } from './model';
import { drawFrame } from './view';

const LONGEST_FILTER = 256;
const HINTS = {
  list: '↑↓ select  Enter details  s sort  r reverse  / filter  q quit',
  details: '↑↓ scroll  Esc back  q quit',
};

export class Session {
  private mode: 'list' | 'filter' | 'details' = 'list';
  private inView: IpcObject[] = [];
  /** By ref, so that the cursor stays on its object when the order changes. */
  private selected: string | undefined;
  private scroll = 0;
  private details: { of: IpcObject[]; width: number; lines: string[] } | undefined;

  constructor(private readonly model: Model) {}

  private cursor(): number {
    return Math.max(
      0,
      this.inView.findIndex((object) => refOf(object) === this.selected),
    );
  }

  private select(index: number): void {
    const object = this.inView[Math.max(0, Math.min(index, this.inView.length - 1))];
    this.selected = object && refOf(object);
  }

  private typeFilter({ name, sequence = '', ctrl }: Key): void {
    const { model } = this;
    if (name === 'escape') model.filter = '';
    if (name === 'escape' || name === 'return' || name === 'enter') this.mode = 'list';
    else if (name === 'backspace') model.filter = Array.from(model.filter).slice(0, -1).join('');
    else if (!ctrl && printable(sequence) === sequence)
      model.filter = (model.filter + sequence).slice(0, LONGEST_FILTER);
  }

  /** False if the user wants to quit. */
  press(key: Key): boolean {
    const { model } = this;
    const { name, sequence } = key;
    const step = { up: -1, k: -1, down: 1, j: 1, pageup: -10, pagedown: 10 }[name ?? ''] ?? 0;
    const isEnter = name === 'return' || name === 'enter';
    if (this.mode === 'filter') this.typeFilter(key);
    else if (name === 'q') return false;
    else if (this.mode === 'details') {
      if (name === 'escape' || isEnter) this.mode = 'list';
      this.scroll += step;
    } else if (step || isEnter) {
      this.select(this.cursor() + step);
      if (isEnter && this.selected)
        [this.mode, this.scroll, this.details] = ['details', 0, undefined];
    } else if (name === 's')
      model.sort = SORTS[(SORTS.indexOf(model.sort) + 1) % SORTS.length] ?? 'load';
    else if (name === 'r') model.reversed = !model.reversed;
    else if (name === 'escape') model.filter = '';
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
    this.scroll = Math.max(0, Math.min(this.scroll, this.details.lines.length - height));
    return this.details.lines.slice(this.scroll);
  }

  private listPage(appearance: Appearance, height: number): string[] {
    const { lines, rows } = drawFrame(this.model, appearance, height);
    this.inView = rows.map(({ object }) => object);
    const line = rows[this.cursor()]?.line ?? -1;
    // Reverse video is a cursor, not a colour, so it stays under NO_COLOR.
    return lines.map((text, at) =>
      at === line ? `\x1b[7m${stripVTControlCharacters(text)}\x1b[27m` : text,
    );
  }

  /** Exactly `height` lines. */
  draw(appearance: Appearance & { width: number }, height: number): string[] {
    const hint = this.mode === 'filter' ? `filter: ${this.model.filter}_` : HINTS[this.mode];
    const gaps = this.model.gaps.map((gap) =>
      appearance.paint(cut(printable(gap), appearance.width, appearance), 'warning'),
    );
    const footer = [...gaps.slice(0, 2), appearance.paint(hint, 'faint')];
    const room = Math.max(0, height - footer.length);
    const page =
      this.mode === 'details'
        ? this.detailsPage(appearance, room)
        : this.listPage(appearance, room);
    return [...Array.from({ length: room }, (_, at) => page[at] ?? ''), ...footer].slice(-height);
  }
}
