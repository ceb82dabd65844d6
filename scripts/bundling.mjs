// How src/ is bundled.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const PLAIN = {
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
  external: ['bun:ffi', '@colors/colors'],
  logLevel: 'warning',
};

// The thread's script travels inside each bundle, so that a command which outlives an upgrade of
// dist/ still starts the thread that it was built with.
const thread = await build({ ...PLAIN, entryPoints: ['src/libc/waiting-thread.ts'], write: false });

export const SETTINGS = {
  ...PLAIN,
  define: { WAITING_THREAD: JSON.stringify(thread.outputFiles[0].text) },
};
