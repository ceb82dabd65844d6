// How output should look where it is going: plain for a pipe, fitted and coloured for a terminal.
import { lazy } from '../base/memoised';
import { STDOUT, terminalWidth } from '../base/stdio';
import { lastBreak } from '../base/text';
import type { frame, TONES } from './styling';
import { wantsColour } from './terminal';

export type Tone = keyof typeof TONES;

export interface Appearance {
  /** Of the terminal. Without one, nothing is cut or wrapped. */
  width: number | undefined;
  paint: (text: string, tone: Tone | undefined) => string;
  measure: (text: string) => number;
  frame?: typeof frame | undefined;
}

export const PLAIN: Appearance = {
  width: undefined,
  paint: (text) => text,
  measure: (text) => text.length,
};

const loadStyling = lazy(() => import('./styling'));

export async function appearanceOf(fd = STDOUT): Promise<Appearance> {
  const width = terminalWidth(fd);
  const colour = wantsColour(fd);
  if (width === undefined && !colour) return PLAIN;
  const styling = await loadStyling();
  return {
    width,
    paint: (text, tone) => (colour && tone ? styling.TONES[tone](text) : text),
    measure: (text) => (/[^ -~]/.test(text) ? styling.displayWidth(text) : text.length),
    frame: width !== undefined && process.env.TERM !== 'dumb' ? styling.frame : undefined,
  };
}

/** The longest start of `text` that fits, and at least one character. */
function head(text: string, width: number, { measure }: Appearance): string {
  let taken = '';
  let used = 0;
  for (const char of text) {
    used += measure(char);
    if (used > width && taken) break;
    taken += char;
  }
  return taken;
}

export function cut(text: string, width: number, appearance: Appearance): string {
  return appearance.measure(text) <= width ? text : `${head(text, width - 1, appearance)}…`;
}

/** Breaks at spaces where it can. */
export function fold(text: string, width: number, appearance: Appearance): string[] {
  const lines: string[] = [];
  let rest = text;
  while (appearance.measure(rest) > width) {
    const fits = head(rest, width, appearance);
    const space = lastBreak(rest, fits.length);
    lines.push(space > 0 ? rest.slice(0, space) : fits);
    rest = rest.slice(space > 0 ? space + 1 : fits.length);
  }
  return [...lines, rest];
}
