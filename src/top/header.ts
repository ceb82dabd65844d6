// The lines of `top` above its objects: the title, the gauges that matter, and `doctor`'s findings.
import { plural, printable } from '../base/text';
import { NEARLY_SPENT, percentOf, shortAmount, type Limit } from '../capacity/limit';
import { SEVERITY_TONES } from '../doctor/report';
import { cut, type Appearance } from '../output/appearance';
import { gauge, toneOf } from '../output/limits';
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

function findingLines({ diagnoses }: Model, appearance: Appearance, most: number): string[] {
  return diagnoses.slice(0, most).map(({ severity, check, message }, at) => {
    const more =
      at === most - 1 && diagnoses.length > most
        ? ` (+${diagnoses.length - most}: see doctor)`
        : '';
    const text = cut(
      printable(`${check.name}: ${message}`),
      (appearance.width ?? Infinity) - more.length,
      appearance,
    );
    return appearance.paint(text, SEVERITY_TONES[severity]) + more;
  });
}

export function headerLines(model: Model, appearance: Appearance, height: number): string[] {
  const order = `by ${model.sort}${model.reversed ? ', reversed' : ''}`;
  const filter = model.filter ? `, matching '${printable(model.filter)}'` : '';
  const title = `${new Date().toTimeString().slice(0, 8)}  ${plural(model.objects.length, 'object')}, ${order}${filter}`;
  // Each may take a tenth of the screen.
  const most = Math.round(height / 10);
  return [
    `${appearance.paint('ipckit top', 'strong')}  ${title}`,
    ...gaugeLines(model.limits, appearance, most),
    ...findingLines(model, appearance, most),
    ...(height >= 20 ? [''] : []),
  ];
}
