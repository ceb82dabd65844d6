import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/real-programs/**/*.test.ts'],
    globalSetup: ['test/support/publish.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Namespaces are entered by a process's main thread, so workers must be processes.
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 60_000,
  },
});
