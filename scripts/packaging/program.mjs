// Compiles dist/, the same bundles that Node runs, and Bun into one executable.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** Otherwise these files in the current folder could change what runs. */
const NOT_LOADED = ['dotenv', 'bunfig', 'tsconfig', 'package-json'];

const table = (entries) =>
  `{\n${entries.map(([name, code]) => `${JSON.stringify(name)}: ${code},\n`).join('')}}`;

/** src/main.ts, after the `EMBEDDED` that src/libc/bun-runtime.ts looks for. */
function source() {
  const read = (name) => readFileSync(`dist/${name}.js`, 'utf8').trim();
  const { bundles, builtins } = JSON.parse(readFileSync('dist/contents.json', 'utf8'));
  // Bun saves bytecode for those of its own modules that it sees required.
  return `const EMBEDDED = {
bundles: ${table(bundles.map((name) => [name, read(name)]))},
builtins: ${table(builtins.map((id) => [id, `() => require("${id}")`]))},
};
${read('bun-main')}`;
}

export function compileProgram(outfile, { compiler, runtime, work }) {
  writeFileSync(`${work}/ipckit.cjs`, source());
  execFileSync(
    resolve(compiler.executable),
    [
      ...['build', 'ipckit.cjs', '--compile', '--bytecode', '--format=cjs', '--minify'],
      // Most commands end before compiling their hot functions to machine code would pay.
      // The others call `expectLongWork`, or last long enough not to notice.
      '--compile-jit-policy=8',
      ...NOT_LOADED.map((kind) => `--no-compile-autoload-${kind}`),
      // Bun would write in the temporary folder of this build, so that no two builds were the same.
      '--define=__dirname="/dev/null"',
      `--target=bun-linux-${runtime.machine.node}`,
      `--compile-executable-path=${resolve(runtime.executable)}`,
      `--outfile=${resolve(outfile)}`,
    ],
    { cwd: work, env: {}, stdio: ['ignore', 'ignore', 2] },
  );
}
