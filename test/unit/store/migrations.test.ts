import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { z } from 'zod'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { listMigrations, listOwnTables, statementsOf } from '../../../clickhouse/migrate.ts'
import { claimDataFolder } from '../../../worker/data-folder.ts'
import { runCli, tempFolder } from '../../support/process.ts'

const root = tempFolder()
afterAll(() => rmSync(root, { recursive: true }))

it('knows every table that a backup must hold, and replicates each in a Replicated database', async () => {
  const db = await openDatabase({ folder: join(root, 'clickhouse') })
  const texts = async (sql, parameters) =>
    (await db.rows(z.object({ text: z.string() }), sql, parameters)).map(({ text }) => text)
  try {
    const tables = await texts(
      "SELECT name AS text FROM system.tables WHERE database = currentDatabase() AND engine != 'View'",
    )
    expect(['migrations', ...(await listOwnTables())].sort()).toEqual(tables.sort())

    const statements = (await listMigrations()).flatMap((name) =>
      statementsOf(readFileSync(`clickhouse/migrations/${name}`, 'utf8'), 'Replicated'),
    )
    const parsed = await texts('SELECT formatQuery(arrayJoin({statements:Array(String)})) AS text', { statements })
    const engines = new Set(parsed.flatMap((text) => text.match(/(?<=ENGINE = )\w+/g) ?? []))
    expect([...engines].sort()).toEqual(['ReplicatedMergeTree', 'ReplicatedReplacingMergeTree'])
  } finally {
    await db.close()
  }
})

it.each([
  ['version', '{"version":"10.0.0"}', /newer Meterloom \(10\.0\.0; this is/],
  ['migration', '{"version":"0.1.0","migrations":["999-later.sql"]}', /newer Meterloom \(migration 999-later/],
  ['marker', '[2]', /damaged, or from a newer Meterloom/],
])('leaves a data folder with a newer %s untouched', async (name, marker, message) => {
  const data = join(root, name)
  mkdirSync(data)
  writeFileSync(join(data, 'version.json'), marker)
  const state = () => [readdirSync(data), statSync(data).mtimeMs, readFileSync(join(data, 'version.json'), 'utf8')]
  const before = state()
  if (name === 'version') {
    const { code, stderr } = await runCli(['serve', '--data', data, '--port', '0'])
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)])
  } else await expect(claimDataFolder(data)).rejects.toThrow(message)
  expect(state()).toEqual(before)
})

it('takes over a data folder from an older version', async () => {
  const data = join(root, 'older')
  mkdirSync(data)
  writeFileSync(join(data, 'version.json'), '{"version":"0.0.9","migrations":["001-readings.sql"]}')
  await claimDataFolder(data)
  expect(JSON.parse(readFileSync(join(data, 'version.json'), 'utf8'))).toEqual({
    version: JSON.parse(readFileSync('package.json', 'utf8')).version,
    migrations: await listMigrations(),
  })
})
