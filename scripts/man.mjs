// Writes man/ from the command declarations, and lists the pages in package.json, as npm installs
// only those. With --check, it fails if either is out of date.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { loadDeclarations } from './declarations.mjs';
import { manPages } from './roff.mjs';

const declarations = await loadDeclarations(`
  export { manualTree } from './src/cli/manual-tree';
  export { usageLines } from './src/cli/manual';
  export { REGISTRY } from './src/registry';
  export { version } from './package.json';`);

const pages = manPages(await declarations.manualTree(declarations.REGISTRY), declarations);
const present = Object.fromEntries(
  readdirSync('man').map((file) => [file, readFileSync(`man/${file}`, 'utf8')]),
);
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const listed = Object.keys(pages).map((file) => `man/${file}`);
if (!process.argv.includes('--check')) {
  for (const file of Object.keys(present)) rmSync(`man/${file}`);
  for (const [file, text] of Object.entries(pages)) writeFileSync(`man/${file}`, text);
  writeFileSync('package.json', `${JSON.stringify({ ...manifest, man: listed }, null, 2)}\n`);
} else if (!isDeepStrictEqual([pages, listed], [present, manifest.man])) {
  console.error('man/ is out of date: run `npm run man`');
  process.exitCode = 1;
}
