import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** The default suite needs only Node. The others start real peers, and have scripts of their own. */
const SUITES = ['interop', 'hadoop', 'databases', 'package', 'chaos', 'machines'];
const suite = process.env.SPINDLE_SUITE;

export default defineConfig({
  resolve: {
    alias: {
      'spindle/sql': fileURLToPath(new URL('dist/sql.js', import.meta.url)),
      spindle: fileURLToPath(new URL('dist/index.js', import.meta.url)),
    },
  },
  test: {
    include: [`test/${suite ? `${suite}/` : ''}**/*.test.{ts,mjs}`],
    exclude: suite ? [] : SUITES.map((name) => `test/${name}/**`),
    setupFiles: ['test/support/environment.ts'],
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: suite ? 600_000 : 90_000,
    hookTimeout: suite ? 600_000 : 90_000,
    maxWorkers: 2,
    // Its tests share one Hadoop, whose daemons some of them restart.
    ...(suite === 'hadoop' && { globalSetup: 'test/hadoop/support/global-setup.ts', fileParallelism: false }),
  },
});
