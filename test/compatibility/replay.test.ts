import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker'
import { expect, test } from 'vitest'
import * as workflows from '../../workflows/index.ts'
import { listRecordings, readJson } from './recordings.ts'

Runtime.install({ logger: new DefaultLogger('ERROR'), telemetryOptions: { logging: { filter: { core: 'ERROR' } } } })

const code = readFileSync('dist/workflows.bundle.js', 'utf8')
const recorded = listRecordings().flatMap((recording) =>
  readdirSync(join(recording, 'histories')).flatMap((file) =>
    readJson(recording, 'histories', file).map(({ workflowId, events }) => ({
      type: basename(file, '.json'),
      workflowId,
      history: { events },
    })),
  ),
)

async function replay(bundle, histories) {
  const results = []
  for await (const result of Worker.runReplayHistories({ workflowBundle: { code: bundle } }, histories))
    results.push(result)
  expect(results).toHaveLength(histories.length)
  return results
    .filter(({ error }) => error)
    .map(({ workflowId, error }) => `${workflowId}: ${error.name}: ${error.message}`)
}

test('every workflow has a recorded history', () => {
  const missing = Object.keys(workflows).filter((name) => !recorded.some(({ type }) => type === name))
  expect(missing, 'see docs/compatibility.md').toEqual([])
})

test("every recorded history replays on today's workflows", async () => {
  expect(await replay(code, recorded)).toEqual([])
})

test('a workflow that takes another step than it did fails to replay', async () => {
  const histories = recorded.filter(({ type }) => type === 'aggregation').slice(0, 1)
  const changed = code.replaceAll('.planGroups(', '.planGroupsDifferently(')
  expect(await replay(changed, histories)).toEqual([expect.stringContaining('DeterminismViolationError')])
})

test('the workflows import no schemas, which Temporal would build anew for every run', () => {
  expect(code).toContain('node_modules/@temporalio/workflow/')
  expect(code.includes('node_modules/zod/')).toBe(false)
})
