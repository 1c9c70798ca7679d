import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { z } from 'zod'
import { Database } from '../../dist/clickhouse/connection/database.js'
import { EmbeddedTransport } from '../../dist/clickhouse/connection/embedded.js'
import { readJson } from './recordings.ts'

const FORMAT = 'TSVWithNames'

/** Lends the store of a data folder as it is, without migrating it. */
export async function withStore(data, use) {
  const db = new Database(await EmbeddedTransport.open(join(data, 'clickhouse')))
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}

/** Each table and view of a data folder that no server is using: its definition, and a table's rows. */
export function dump(data) {
  return withStore(data, async (db) => {
    const tables = await db.rows(
      z.any(),
      `SELECT name, create_table_query AS create, toBool(engine LIKE '%View') AS isView FROM system.tables
       WHERE database = currentDatabase() ORDER BY isView, name`,
    )
    for (const table of tables.filter(({ isView }) => !isView))
      table.rows = Buffer.from(await db.bytes(`SELECT * FROM ${table.name}`, {}, FORMAT))
    return tables
  })
}

/** Makes `data` what the recorded version left behind, with the tables of that version. */
export function loadDump(recording, data) {
  cpSync(join(recording, 'version.json'), join(data, 'version.json'))
  return withStore(data, async (db) => {
    for (const { name, create, isView } of readJson(recording, 'tables.json')) {
      // The recorded rows would expire as the recording ages.
      await db.command(create.replace(/ TTL .*?(?= SETTINGS )/, ''))
      if (!isView) await db.insertBytes(name, FORMAT, readFileSync(join(recording, 'tables', `${name}.tsv`)))
    }
  })
}
