// npm run picture: stages a troubled host, and draws what ipckit prints there as the README's picture.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { python, ROOT, run } from '../bench/harness.mjs';
import { start } from '../bench/soak/jobs.mjs';

const COMMANDS = ['ipckit doctor', 'ipckit clean --all-users --older-than 0 --dry-run'];
const COLUMNS = 80;
const [CHARACTER, LINE, MARGIN] = [8.4, 18, 14];
const COLOURS = { 31: '#ff7b72', 32: '#7ee787', 33: '#e3b341', 36: '#79c0ff', 90: '#8b949e' };

/** Apache's locks fill the table of sets, and a worker waits for a lock whose holder was killed. */
async function stage() {
  run("echo '250 32000 32 128' >/proc/sys/kernel/sem");
  run(python('for _ in range(127): give("sem", semop(semget(), 0, 1), 33)'));
  run(python('semop(semop(semget(0x4a0112f3), 0, 1), 0, -1)'));
  const worker = start(python('libc.prctl(15, b"worker"); semop(semget(0x4a0112f3), 0, -1)'));
  await sleep(3000);
  return worker;
}

function onTerminal(command) {
  const script = `export TERM=xterm LC_ALL=C.UTF-8; ${command}; :`;
  const shown = run(['python3', `${ROOT}test/support/terminal.py`, `${COLUMNS}`, '', '', script]);
  // A progress line is erased before the result is printed.
  return `\x1b[1m# ${command}\x1b[22m\n${shown.replace(/^.*\x1b\[K/gm, '')}`;
}

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function draw(lines) {
  let [weight, colour] = [22, 39];
  function span(part) {
    const code = Number(/^\x1b\[(\d+)m$/.exec(part)?.[1]);
    if ([1, 2, 22].includes(code)) weight = code;
    else if (code) colour = code;
    if (code || part === '') return '';
    const fill = COLOURS[colour] ?? (weight === 2 ? COLOURS[90] : '#e6edf3');
    return `<tspan fill="${fill}"${weight === 1 ? ' font-weight="bold"' : ''}>${escaped(part)}</tspan>`;
  }
  const rows = lines.map((line, row) => {
    const spans = line.split(/(\x1b\[\d+m)/).map(span);
    return `<text x="${MARGIN}" y="${MARGIN + LINE * (row + 1) - 4}" xml:space="preserve">${spans.join('')}</text>`;
  });
  const [width, height] = [COLUMNS * CHARACTER + 2 * MARGIN, lines.length * LINE + 2 * MARGIN];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="Menlo, 'DejaVu Sans Mono', monospace" font-size="13.9">
<rect width="100%" height="100%" rx="6" fill="#0d1117"/>
${rows.join('\n')}
</svg>
`;
}

const worker = await stage();
try {
  writeFileSync(`${ROOT}docs/doctor.svg`, draw(COMMANDS.map(onTerminal).join('\n\n').split('\n')));
} finally {
  worker.child.kill();
}
