// Bundles src/ into dist/. CommonJS starts faster than ES modules, and each file that Node opens
// costs time, so every way into the program is one self-contained bundle.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const BUNDLES = {
  main: 'src/main.ts',
  compat: 'src/compat/main.ts',
  commands: 'src/commands/main.ts',
  styling: 'src/output/styling.ts',
};

/** Makes `import()` of another bundle's entry point load that bundle. */
const splitAtEntryPoints = {
  name: 'split-at-entry-points',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      const file = `${relative(root, resolve(resolveDir, path))}.ts`;
      const name = Object.keys(BUNDLES).find((bundle) => BUNDLES[bundle] === file);
      return kind === 'dynamic-import' && name ? { path: `./${name}.js`, external: true } : null;
    });
  },
};

function licenceOf(name) {
  for (const file of ['LICENSE', 'license', 'LICENSE-MIT.txt']) {
    try {
      return `${name}\n\n${readFileSync(resolve(root, 'node_modules', name, file), 'utf8')}`;
    } catch {
      // Try the next spelling.
    }
  }
  throw new Error(`no licence file found for ${name}`);
}

rmSync(resolve(root, 'dist'), { recursive: true, force: true });
const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: BUNDLES,
  outdir: 'dist',
  bundle: true,
  minify: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  supported: { 'dynamic-import': false },
  external: ['ffi-rs', '@colors/colors'],
  plugins: [splitAtEntryPoints],
  metafile: true,
  logLevel: 'warning',
});

const bundled = Object.keys(metafile.inputs).flatMap(
  (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
);
writeFileSync(
  resolve(root, 'dist/LICENSES.txt'),
  [...new Set(bundled)].map(licenceOf).join('\n\n'),
);
