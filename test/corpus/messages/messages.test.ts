import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { Api } from '../../support/api.ts'
import { corpusPath } from '../../support/corpus.ts'
import { element, startHub } from '../../unit/messages/hub.ts'

const example = JSON.parse(readFileSync('examples/maps/NotifyValidatedMeasureData_MarketDocument.json', 'utf8'))
const RSM_012 = { type: 'NotifyValidatedMeasureData_MarketDocument', id: '111131835', name: 'E23-111131835' }
const energinet = {
  ...RSM_012,
  sender: '5790001330552',
  point: '571313000000002000',
  start: '2024-06-28T22:00:00.000Z',
}

// Counts and sums are those of the corpus's index. TenneT's 96 quarter-hours of average power sum to 118.08 MW.
test.each([
  { ...energinet, file: 'energinet-rsm012/cim_ValidMeteredDataForMeteringPoint.xml', count: 6, sum: 336 },
  {
    ...energinet,
    file: 'energinet-rsm012/cim_ValidMeteredDataForMeteringPointWithTwoTransactions.xml',
    count: 12,
    sum: 672,
  },
  { ...energinet, file: 'energinet-rsm012/cim_ValidMeteredDataForMeteringPoint.json', count: 5, sum: 1099 },
  {
    file: 'tennet-mmchub/gl_marketdocument_soap.xml',
    type: 'GenerationLoadForecast',
    id: 'e8f5f0ed-5e09-41ef-8cc5-c1989934f0be',
    name: 'A14-e8f5f0ed-5e09-41ef-8cc5-c1989934f0be',
    sender: '1111111111111',
    point: '123456789012345678',
    start: '2023-12-31T23:00:00.000Z',
    count: 96,
    sum: 118.08,
  },
])('$file is mapped, ingested and acknowledged', async ({ file, type, id, name, sender, point, start, count, sum }) => {
  const [api, hub] = [new Api(), await startHub()]
  await api.put(`/v1/message-maps/${type}`, {
    ...example,
    soap_hub: { ...example.soap_hub, base_url: { test: hub.url } },
  })
  const { result } = await api.succeed('/v1/messages', readFileSync(corpusPath(`data/${file}`)))
  expect(result).toMatchObject({ type, messageId: id, revision: 1, senderId: sender, state: 'acknowledged' })
  expect(await api.get(`/v1/files/${result.fileId}`)).toMatchObject({
    name,
    tags: { SenderID: sender, AllocationPoint: point },
  })
  const readings = await api.readings(point, result.series[0].channel)
  expect([readings.length, readings[0].time]).toEqual([count, start])
  expect(readings.reduce((total, { value }) => total + value, 0)).toBeCloseTo(sum, 9)
  expect(
    hub.requests.map(({ body }) => [element(body, 'received_MarketDocument.mRID'), element(body, 'code')]),
  ).toEqual([[id, 'A01']])
})
