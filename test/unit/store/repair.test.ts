import { existsSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { z } from 'zod'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { dropCutOffMutations } from '../../../clickhouse/connection/repair.ts'
import { tempFolder } from '../../support/process.ts'

const folder = tempFolder()
afterAll(() => rmSync(folder, { recursive: true }))

it('drops the records of mutations that a full disk cut off, and no others', async () => {
  const db = await openDatabase({ folder })
  await db.insert('files', [{ id: 'kept' }, { id: 'gone' }])
  await db.command("ALTER TABLE files DELETE WHERE id = 'gone' SETTINGS mutations_sync = 1")
  const sql = "SELECT data_paths[1] AS table FROM system.tables WHERE name = 'files'"
  const [{ table }] = await db.rows(z.object({ table: z.string() }), sql)
  await db.close()

  const paths = [2, 3, 4].map((number) => join(table, `mutation_${number}.txt`))
  writeFileSync(paths[1], '')
  writeFileSync(paths[2], 'format version: 1\ncreate time: 2026-01-01 00:00:00\ncommands: DELETE WHE')
  await dropCutOffMutations(folder)
  expect(paths.map((path) => existsSync(path))).toEqual([true, false, false])

  writeFileSync(paths[1], '')
  const reopened = await openDatabase({ folder })
  expect(await reopened.rows(z.object({ id: z.string() }), 'SELECT id FROM files')).toEqual([{ id: 'kept' }])
  await reopened.close()
})
