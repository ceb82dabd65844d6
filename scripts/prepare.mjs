// `npm install -g git+…` runs `prepare` without devDependencies, so fetch them if they are missing.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (!existsSync('node_modules/esbuild')) {
  const flags = ['--global=false', '--include=dev', '--ignore-scripts', '--prefix', '.'];
  execFileSync('npm', ['ci', ...flags], { stdio: ['ignore', 2, 2] });
}
await import('./build.mjs');
