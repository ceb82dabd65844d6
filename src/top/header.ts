// The lines of `top` above its objects: the title, the gauges that matter, and `doctor`'s findings.
import { plural, printable } from '../base/text';
import { NEARLY_SPENT, percentOf, shortAmount, type Limit } from '../capacity/limit';
import { SEVERITY_TONES } from '../doctor/report';
import { ipckitLine } from '../host/ipc-folders';
import { cut, fold, type Appearance } from '../output/appearance';
import { gauge, toneOf } from '../output/limit-report';
import type { Model } from './model';

const GAUGE_WIDTH = 39;
/** A limit that is used less than this is not worth a place on the screen. */
const LEAST_PERCENT = 5;

function gaugeLines(all: Limit[], appearance: Appearance, most: number): string[] {
  const across = Math.max(1, Math.floor(((appearance.width ?? 80) + 1) / (GAUGE_WIDTH + 1)));
  const fullest = all
    .filter(
      (limit) => (percentOf(limit) ?? 0) >= (limit.isOneOfMany ? NEARLY_SPENT : LEAST_PERCENT),
    )
    .sort((a, b) => (percentOf(b) ?? 0) - (percentOf(a) ?? 0));
  const limits = appearance.width === undefined ? all : fullest.slice(0, most * across);
  const cells = limits.map((limit) => {
    const name = printable(limit.name.replace(/^\/dev\/shm:/, '').replace(/^RLIMIT_(\w+).*/, '$1'));
    const used = ` ${shortAmount(limit.used, limit) ?? ''}`.padEnd(GAUGE_WIDTH - 27);
    return (
      cut(name, 11, appearance).padEnd(12) +
      appearance.paint(gauge(limit, 10) ?? '', toneOf(limit)) +
      used
    );
  });
  return Array.from({ length: Math.ceil(cells.length / across) }, (_, line) =>
    cells
      .slice(line * across, (line + 1) * across)
      .join(' ')
      .trimEnd(),
  );
}

/** As many whole findings as fit in `room` lines. The rest are counted. */
function findingLines({ diagnoses }: Model, appearance: Appearance, room: number): string[] {
  const lines: string[] = [];
  for (const [at, { severity, check, message }] of diagnoses.entries()) {
    const width = appearance.width ?? Infinity;
    const own = fold(printable(`${check.name}: ${message}`), width, appearance);
    const left = diagnoses.length - at;
    if (lines.length + own.length + Math.min(left - 1, 1) > room) {
      const rest = `${at > 0 ? `${left} more` : plural(left, 'finding')}: see '${ipckitLine('doctor')}'`;
      return [...lines, appearance.paint(cut(rest, width, appearance), SEVERITY_TONES[severity])];
    }
    lines.push(...own.map((line) => appearance.paint(line, SEVERITY_TONES[severity])));
  }
  return lines;
}

export function headerLines(model: Model, appearance: Appearance, height: number): string[] {
  const order = `by ${model.sort}${model.reversed ? ', reversed' : ''}`;
  const filter = model.filter ? `, matching '${printable(model.filter)}'` : '';
  const where = model.opened ? ` in ${printable(model.opened.name)}` : '';
  const title = `${new Date().toTimeString().slice(0, 8)}  ${plural(model.objects.length, 'object')}${where}, ${order}${filter}`;
  return [
    `${appearance.paint('ipckit top', 'strong')}  ${title}`,
    ...gaugeLines(model.limits, appearance, Math.round(height / 10)),
    ...findingLines(model, appearance, Math.round(height / 3)),
    ...(height >= 20 ? [''] : []),
  ];
}
