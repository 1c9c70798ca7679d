import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { Api } from '../support/api.ts'
import { corpusPath } from '../support/corpus.ts'

// Floors: meters and kWh in 2019, from the Cambridge University Estates Building Energy Archive.
const EXPECTED = {
  1: [6, 7208374.9],
  2: [9, 7122211.4],
  3: [8, 10891404.7],
  4: [15, 3991522.5],
  5: [11, 2740334.8],
  6: [2, 4054083.6],
  7: [3, 3100926.3],
  8: [3, 4509318],
  9: [1, 837756.2],
  10: [1, 7959395],
  20: [1, 2749734.1],
}

const total = (values) => values.reduce((sum, value) => sum + value, 0)

it('sums 60 real buildings by their number of floors, through the command line', { timeout: 600_000 }, async () => {
  const api = new Api()
  const folder = corpusPath('data/cambridge-estates')
  const files = readdirSync(join(folder, 'electricity')).map((name) => join(folder, 'electricity', name))
  const commands = [
    ['apply', 'examples'],
    ['ingest', ...files, '--transformation', 'building_readings'],
    ['ingest', join(folder, 'building_floor_roof_areas.csv'), '--transformation', 'building_floors'],
    [
      'aggregate',
      '--filter',
      'building.floors > 0',
      '--group-by',
      'building.floors',
      '--channels',
      'raw,clean',
      '--template',
      'floors-{0}',
      '--flow',
      'report_group',
    ],
  ]
  for (const command of commands) {
    const { code, stderr } = await api.cli(...command)
    expect(code, stderr).toBe(0)
  }

  expect(files).toHaveLength(60)
  let all = 0
  for (const [floors, [meters, kWh]] of Object.entries(EXPECTED)) {
    const id = `floors-${floors}`
    const [raw, clean, daily] = await Promise.all(['raw', 'clean', 'daily'].map((channel) => api.values(id, channel)))
    expect([raw.length, daily.length], id).toEqual([8760, 365])
    expect(total(raw), id).toBeCloseTo(kWh, 2)
    expect(total(daily), id).toBeCloseTo(total(clean), 2)
    const { members } = await api.get(`/v1/datasources/${id}/channels/raw/explain?time=2019-06-01`)
    expect(members, id).toHaveLength(meters)
    all += total(raw)
  }
  expect(all).toBeCloseTo(55_165_061.5, 1)
})
