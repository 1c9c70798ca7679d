import { rmSync } from 'node:fs'
import { expect, inject, test } from 'vitest'
import { dropAbandonedStages, reconcileRuns } from '../../../activities/upkeep/reconcile.ts'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { changeCatalog } from '../../../clickhouse/paths/change-catalog.ts'
import { erase } from '../../../clickhouse/paths/erase.ts'
import { getRun, saveRuns } from '../../../clickhouse/runs/runs.ts'
import { listStagingRuns, Stage } from '../../../clickhouse/writes/stage.ts'
import { parseSql } from '../../../domain/paths/parse.ts'
import { newRun } from '../../../domain/runs/run.ts'
import { Api, eventually } from '../../support/api.ts'
import { Sql } from '../../support/path-sql.ts'
import { tempFolder } from '../../support/process.ts'
import { withTemporal } from '../../support/temporal.ts'

async function withDatabase(use) {
  const folder = tempFolder()
  const db = await openDatabase({ folder })
  try {
    await use(db)
  } finally {
    await db.close()
    rmSync(folder, { recursive: true, force: true })
  }
}

test('the upkeep fails a terminated run, and compacts where it pays', async () => {
  const sql = new Sql()
  const { api } = sql
  const days = Array.from({ length: 25 }, (_, day) => day * 86_400_000)
  const columns = Array.from({ length: 41 }, (_, index) => `s${index}`)
  const fill = (value) =>
    `INSERT INTO root.g.d(time, ${columns}) VALUES ${days.map((time) => `(${time}, ${columns.map(() => value)})`)}`
  await sql.run(`${fill(1)}; ${fill(2)}`)
  const request = { vds_filter: 'site.id = 1', channel_list: 's0', vds_id_template: 'total', countdown: 3600 }
  const { runId } = await api.post('/v1/aggregations', request)

  await withTemporal(api.server, async ({ workflow }) => {
    await workflow.getHandle(`${api.namespace}:${runId}`).terminate()
    await workflow.getHandle('upkeep').signal('now')
    const compacted = () => workflow.getHandle(`${api.namespace}:compact:197001`).result().catch(String)
    await eventually(compacted).toEqual({ blocksRead: 2050, blocksWritten: 1025 })
  })
  expect(await api.get(`/v1/runs/${runId}`)).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('terminated'),
  })
  expect(await sql.rows('SELECT sum(*) FROM root.g GROUP BY LEVEL = 1')).toEqual([[0, 2050]])
})

test('starts runs that never got a workflow, drops abandoned stages, and repeats catalog changes', () =>
  withDatabase(async (db) => {
    const { namespace } = new Api()
    const run = (id, fields) =>
      newRun({ namespace, id, kind: 'flow', summary: id, request: {}, createdBy: 'test', ...fields })
    const runs = [
      run('unstarted', { createdAt: 0 }),
      run('fresh', {}),
      run('lost', { createdAt: 0, version: 1 }),
      run('ended', { createdAt: 0, status: 'succeeded' }),
    ]
    await saveRuns(db, runs)
    for (const each of [runs[1], runs[3]]) await new Stage(db, each).addNotes([1])
    await withTemporal(inject('server'), async (temporal) => {
      // No worker serves this queue, so a workflow that is started just stays open.
      await reconcileRuns({ db, temporal, taskQueue: namespace }, Date.now())
      const handles = runs.map(({ id }) => temporal.workflow.getHandle(`${namespace}:${id}`))
      const found = await Promise.allSettled(handles.map((handle) => handle.terminate()))
      expect(found.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'rejected', 'rejected'])
    })
    expect((await getRun(db, runs[2])).status).toBe('failed')
    await dropAbandonedStages(db)
    expect(await listStagingRuns(db)).toEqual([{ namespace, id: 'fresh' }])

    const script = parseSql('SET STORAGE GROUP TO root.g; CREATE TIMESERIES root.g.s WITH DATATYPE=TEXT', 0)
    const batch = { namespace, author: 'test', scripts: [script.map(({ statement }) => statement)] }
    const attempt = (change) => changeCatalog({ db, wakeLive: async () => {} }, batch, change)
    expect([await attempt('first'), await attempt('first'), await attempt('second')]).toMatchObject([
      [null],
      [null],
      [{ fault: 'exists' }],
    ])
    const deletion = { kind: 'deleteGroups', patterns: [['root', '*']] }
    for (let time = 0; time < 2; time++) await erase({ db }, { namespace, author: 'test', change: 'third', deletion })
    expect(await attempt('fourth')).toEqual([null])
  }))
