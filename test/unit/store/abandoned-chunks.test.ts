import { rmSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { dropAbandonedChunks } from '../../../clickhouse/ingestion/abandoned-chunks.ts'
import { rejectsKey, saveFile } from '../../../clickhouse/ingestion/files.ts'
import { tempFolder } from '../../support/process.ts'

const [OLD, CUTOFF, NEW] = [1000, 2000, 3000]

test('drops the old chunks that no file lists, and no others', async ({ onTestFinished }) => {
  const folder = tempFolder()
  const db = await openDatabase({ folder })
  onTestFinished(() => db.close().then(() => rmSync(folder, { recursive: true })))
  const rejectsOf = (file) => rejectsKey({ namespace: 'a', id: 'run' }, file).id
  const kept = [
    ['a', 'listed', 0, OLD],
    ['a', rejectsOf('listed'), 0, OLD],
    ['a', 'under-way', 0, OLD],
    ['a', 'under-way', 1, NEW],
  ]
  const abandoned = [
    ['a', 'broken-off', 0, OLD],
    ['a', 'broken-off', 1, OLD],
    ['a', 'deleted', 0, OLD],
    ['a', rejectsOf('deleted'), 0, OLD],
    ['b', 'listed', 0, OLD],
  ]
  const rows = [...kept, ...abandoned].map((row) => `(${row.map((value) => `'${value}'`)})`)
  await db.command(`INSERT INTO file_chunks (namespace, file, position, written_at)
    SETTINGS insert_allow_materialized_columns = 1 SELECT * FROM values(${rows})`)
  const file = (id) => ({ id, name: id, size: 1, sha256: '', tags: {}, createdBy: 'test', createdAt: 0 })
  await Promise.all(['listed', 'deleted'].map((id) => saveFile(db, 'a', file(id))))
  await saveFile(db, 'a', file('deleted'), true)
  await db.insert('file_chunks', [{ namespace: 'c', file: 'just-begun' }])

  await dropAbandonedChunks(db, CUTOFF * 1000)
  const left = async () =>
    (await db.rows(z.any(), 'SELECT namespace, file, position FROM file_chunks ORDER BY ALL')).map(Object.values)
  const expected = [...kept.map((row) => row.slice(0, 3)), ['c', 'just-begun', 0]]
  await vi.waitFor(async () => expect(await left()).toEqual(expected), { timeout: 60_000 })
})
