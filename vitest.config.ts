import { defineConfig } from 'vitest/config'

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 }
const globalSetup = ['test/support/shared-server.ts']
// Node loads what is built much faster than Vite would.
const server = { deps: { external: [/\/dist\//] } }

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], ...timeouts } },
      { test: { name: 'server', include: ['test/server/**/*.test.ts'], server, globalSetup, ...timeouts } },
      { test: { name: 'long', include: ['test/long/**/*.test.ts'], server, globalSetup, ...timeouts } },
      { test: { name: 'docs', include: ['test/docs/*.test.ts'], server, ...timeouts } },
      { test: { name: 'package', include: ['test/package/*.test.ts'], testTimeout: 900_000, hookTimeout: 900_000 } },
      { test: { name: 'compatibility', include: ['test/compatibility/*.test.ts'], server, ...timeouts } },
      { test: { name: 'record', include: ['test/compatibility/record.ts'], server, testTimeout: 600_000 } },
      { test: { name: 'corpus', include: ['test/corpus/**/*.test.ts'], globalSetup, ...timeouts } },
      {
        test: {
          name: 'chaos',
          include: ['test/chaos/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
})
