import { expect, test } from 'vitest'
import { Api } from '../support/api.ts'
import { Server } from '../support/process.ts'
import { answerTo } from './answers.ts'
import { restore } from './dump.ts'
import { listRecordings, NAMESPACE, readJson } from './recordings.ts'

test.for(listRecordings())('the data of %s opens whole, and takes new work', async (recording, { onTestFinished }) => {
  const server = new Server({ env: { CLICKHOUSE_URL: '' } })
  onTestFinished(() => server.remove())
  await restore(recording, server.data)
  const api = new Api(await server.start(), { namespace: NAMESPACE })

  // An answer may have gained fields, and nothing else.
  for (const { answer, ...request } of readJson(recording, 'answers.json'))
    expect.soft({ answer: await answerTo(api, request) }, request.path).toMatchObject({ answer })

  await api.succeed('/v1/files?transformation=fleet_readings', 'meter,start,kwh\nm1,2024-01-01 01:30,5\n')
  expect(await api.values('m1', 'raw')).toEqual([1, 1.15, 5, 1.45])
})
