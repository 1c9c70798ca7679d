import { createHash } from 'node:crypto'
import { rmSync } from 'node:fs'
import { OpenAPIHono } from '@hono/zod-openapi'
import { expect, onTestFinished, test } from 'vitest'
import { addKeyRoutes } from '../../../api/access/keys.ts'
import { Routes } from '../../../api/http/routes.ts'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { tempFolder } from '../../support/process.ts'

test('the store holds the SHA-256 of a key, and never the key', async () => {
  const folder = tempFolder()
  const db = await openDatabase({ folder })
  onTestFinished(() => db.close().then(() => rmSync(folder, { recursive: true })))
  const app = new OpenAPIHono()
  addKeyRoutes(new Routes(app, { db, adminKey: 'first' }))
  const init = { method: 'POST', headers: { Authorization: 'Bearer first' }, body: '{"name": "k"}' }
  const { key } = await (await app.request('/v1/keys', init)).json()
  expect(key).toMatch(/^mlk_[\w-]{43}$/)
  const tables = ['api_keys', 'audit_events'].map((table) => db.bytes(`SELECT * FROM ${table}`, {}, 'TSV'))
  const stored = Buffer.concat(await Promise.all(tables)).toString()
  expect(stored).toContain(createHash('sha256').update(key).digest('hex'))
  expect(stored).not.toContain(key.slice(4))
})
