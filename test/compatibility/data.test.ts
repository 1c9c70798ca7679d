import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createApi } from '../../dist/api/app.js'
import { verifyBackup } from '../../dist/clickhouse/backup/read.js'
import { restore } from '../../dist/clickhouse/backup/restore.js'
import { Api } from '../support/api.ts'
import { Server, tempFolder } from '../support/process.ts'
import { answerTo } from './answers.ts'
import { loadDump, withStore } from './dump.ts'
import { listRecordings, NAMESPACE, readJson } from './recordings.ts'

test.for(listRecordings())('the data of %s opens whole, and takes new work', async (recording, { onTestFinished }) => {
  const server = new Server({ env: { CLICKHOUSE_URL: '' } })
  onTestFinished(() => server.remove())
  await loadDump(recording, server.data)
  const api = new Api(await server.start(), { namespace: NAMESPACE })

  // An answer may have gained fields, and nothing else.
  for (const { answer, ...request } of readJson(recording, 'answers.json'))
    expect.soft({ answer: await answerTo(api, request) }, request.path).toMatchObject({ answer })

  await api.succeed('/v1/files?transformation=fleet_readings', 'meter,start,kwh\nm1,2024-01-01 01:30,5\n')
  expect(await api.values('m1', 'raw')).toEqual([1, 1.15, 5, 1.45])
})

test.for(listRecordings())('the backup of %s restores its readings', async (recording, { onTestFinished }) => {
  const [data, file] = [tempFolder(), join(recording, 'meterloom.backup')]
  onTestFinished(() => rmSync(data, { recursive: true }))
  const requests = readJson(recording, 'answers.json').filter(({ path }) => path.includes('/readings?'))
  expect(requests.length).toBeGreaterThan(10)
  await withStore(data, async (db) => {
    await restore(db, file, await verifyBackup(file))
    const app = createApi({ db, adminKey: 'key' })
    const headers = { Authorization: 'Bearer key', 'X-Namespace': NAMESPACE }
    for (const { path, answer } of requests)
      expect(await (await app.request(path, { headers })).json(), path).toMatchObject(answer)
  })
})
