// Given to `node --import`, this loads a Meterloom whose flows are not idempotent: each attempt takes a version of its
// own, so it reads what an earlier attempt wrote, and it writes its results itself in place of staging them.
import { register } from 'node:module'
import { isMainThread } from 'node:worker_threads'

const PATCHES = {
  '/activities/runs/begun-runs.js': ['version: ref.version,', 'version: await this.#db.nextVersion(),'],
  '/activities/flows/apply.js': [
    'await stage.finish(recorder.changes)',
    `await import('../../clickhouse/writes/commit.js')
       .then(({ commit }) => commit({ db, wakeLive: async () => {} }, recorder.changes))
       .then(() => ({ ...stage.ref, hasRuns: true }))`,
  ],
}

export async function load(url, context, next) {
  const loaded = await next(url, context)
  const [, [before, after] = []] = Object.entries(PATCHES).find(([file]) => url.endsWith(file)) ?? []
  if (!before) return loaded
  const source = String(loaded.source)
  if (!source.includes(before)) throw new Error(`${url} no longer holds "${before}": update the patch`)
  return { ...loaded, source: source.replace(before, after) }
}

if (isMainThread) register(import.meta.url)
