import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/real-programs/**'],
    globalSetup: ['test/support/publish.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Namespaces are entered by a process's main thread, so workers must be processes.
    pool: 'forks',
    // A new worker for each file would cost half a second. setup.ts keeps the tests apart.
    isolate: false,
    // Many tests spend their time waiting, so this suits two cores too.
    maxWorkers: 4,
    testTimeout: 180_000,
    hookTimeout: 60_000,
  },
});
