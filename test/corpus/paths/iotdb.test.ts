import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { corpusPath } from '../../support/corpus.ts'
import { Sql } from '../../support/path-sql.ts'

const scenarios = JSON.parse(readFileSync(corpusPath('cases/iotdb.json'), 'utf8'))

/** The answer as JDBC would give it: every cell as the text that the server wrote. */
async function asJdbc({ api }, sql) {
  const response = await fetch(`${api.server.url}/rest/v2/query`, {
    method: 'POST',
    headers: { Authorization: `Basic ${btoa(`root:${api.key}`)}`, 'X-Namespace': api.namespace },
    body: JSON.stringify({ sql }),
  })
  const text = await response.text()
  expect(response.status, `${sql}: ${text}`).toBe(200)
  const quoted = text.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.E-]*|true|false)/g, (all, bare) => (bare ? `"${bare}"` : all))
  const { expressions, column_names, timestamps, values } = JSON.parse(quoted)
  const isTotal = /^select \w+\(/i.test(sql) && !/group by/i.test(sql)
  const columns = (expressions ?? column_names).map((name, index) => [name, values[index]])
  if (/^select last/i.test(sql)) columns.pop()
  if (timestamps && !isTotal) columns.unshift(['Time', timestamps])
  const rows = (columns[0]?.[1] ?? []).map((_, row) => columns.map(([, cells]) => cells[row]))
  return { columns: columns.map(([name]) => name), rows }
}

function comparable({ columns, rows }, ordered) {
  const cellOf = (cell, index) => {
    if (cell !== null && /^(tags|attributes)$/.test(columns[index])) return Object.entries(JSON.parse(cell)).sort()
    return cell !== null && /^(sum|avg)\(/.test(columns[index]) ? Number(cell).toPrecision(12) : cell
  }
  const lines = rows.map((row) => JSON.stringify(row.map(cellOf)))
  return { columns, rows: ordered ? lines : lines.sort() }
}

test.concurrent.each(scenarios)('$name', async ({ steps }) => {
  const client = new Sql()
  for (const { sql, expect: wanted } of steps) {
    if (wanted.error) await client.error(sql)
    else if (wanted.ok) await client.run(sql)
    else expect(comparable(await asJdbc(client, sql), wanted.ordered), sql).toEqual(comparable(wanted, wanted.ordered))
  }
})
