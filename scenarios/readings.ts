import { z } from 'zod'
import { path } from '../client/client.ts'
import { type PresentedReading, presentedReadingSchema } from '../domain/readings/present.ts'
import { formatInstant, parseInstant } from '../domain/time/instants.ts'
import { Zone } from '../domain/time/zones.ts'
import { Mismatch } from './polling.ts'
import { assertAgreement, type Comparison, numberMatcher, parseNumber, type Row } from './tables.ts'
import type { Scenario } from './world.ts'

export interface Series {
  datasource: string
  channel: string
}

const NONE = 'none'

const pageSchema = z.object({ readings: z.array(presentedReadingSchema), nextCursor: z.string().nullable() })
const annotationSchema = z.object({ time: z.string(), name: z.string(), rule: z.string() })

const routeOf = ({ datasource, channel }: Series): string => path`/v1/datasources/${datasource}/channels/${channel}`
const nameOf = ({ datasource, channel }: Series): string => `"${channel}" of "${datasource}"`
const isNone = (cell: string): boolean => ['', NONE, 'null'].includes(cell.toLowerCase())

async function readAll(scenario: Scenario, series: Series): Promise<PresentedReading[]> {
  let readings: PresentedReading[] = []
  let cursor: string | undefined
  do {
    const page = await scenario.client.call(pageSchema, 'GET', `${routeOf(series)}/readings`, { query: { cursor } })
    readings = readings.concat(page.readings)
    cursor = page.nextCursor ?? undefined
  } while (cursor)
  return readings
}

/** Waits for the datasource, which later steps then mean, and gives its zone. */
async function zoneOf(scenario: Scenario, { datasource }: Series): Promise<Zone> {
  scenario.datasourceId = datasource
  const schema = z.object({ timezone: z.string() })
  const { timezone } = await scenario.poll(() =>
    scenario.client.call(schema, 'GET', path`/v1/datasources/${datasource}`),
  )
  return new Zone(timezone)
}

const inUtc = (text: string | undefined, zone: Zone): string => formatInstant(parseInstant(text ?? '', zone))

/** A time as a table would have it: local, unless the clock showed it twice. */
function inZone(time: string, zone: Zone): string {
  const wall = zone.toWall(Date.parse(time))
  return zone.instantsOf(wall).length > 1
    ? time
    : formatInstant(wall)
        .replace(/(?::00)?\.000Z$|Z$/, '')
        .replace('T', ' ')
}

export async function writeReadings(scenario: Scenario, series: Series, rows: Row[], interval?: string): Promise<void> {
  const readings = rows.map(({ time, value = '', quality }) => ({
    time,
    value: isNone(value) ? null : parseNumber(value),
    quality: quality || undefined,
  }))
  await scenario.client.send('POST', `${routeOf(series)}/readings`, { body: { interval, readings } })
  scenario.datasourceId = series.datasource
}

const describe = (value: unknown, quality: string | undefined): string =>
  [value, quality].filter((part) => part || part === 0).join(' ')

/** Checks the readings at the times of `rows`, where an empty value expects none. With `only`, there may be no others. */
export async function expectReadings(scenario: Scenario, series: Series, rows: Row[], only = false): Promise<void> {
  const zone = await zoneOf(scenario, series)
  const expectations = rows.map(({ time, value = '', quality }) => ({
    time: inUtc(time, zone),
    text: isNone(value) ? NONE : describe(value, quality),
    matches: isNone(value) ? undefined : numberMatcher(value),
    quality,
  }))
  const listed = new Set(expectations.map(({ time }) => time))
  await scenario.poll(async () => {
    const stored = new Map((await readAll(scenario, series)).map((reading) => [reading.time, reading]))
    const others = only ? [...stored.keys()].filter((time) => !listed.has(time)) : []
    const all = [...expectations, ...others.map((time) => ({ time, text: NONE, matches: undefined, quality: '' }))]
    const comparisons = all
      .sort((a, b) => a.time.localeCompare(b.time))
      .map(({ time, text, matches, quality }): Comparison => {
        const seen = stored.get(time)
        const agrees = seen ? Boolean(matches?.(seen.value)) && seen.quality === (quality || seen.quality) : !matches
        return {
          key: inZone(time, zone),
          expected: text,
          seen: seen ? describe(seen.value, seen.quality) : NONE,
          agrees,
        }
      })
    assertAgreement(`The readings in ${nameOf(series)}`, `time (${zone.name})`, comparisons)
  })
}

export async function expectTotal(scenario: Scenario, series: Series, count: string, total: string): Promise<void> {
  const [isCount, isTotal] = [numberMatcher(count), numberMatcher(total)]
  scenario.datasourceId = series.datasource
  await scenario.poll(async () => {
    const readings = await readAll(scenario, series)
    const sum = readings.reduce((sum, { value }) => sum + Number(value), 0)
    if (!isCount(readings.length) || !isTotal(sum))
      throw new Mismatch(
        `The readings in ${nameOf(series)}`,
        `${count}, in total ${total}`,
        `${readings.length}, in total ${sum}`,
      )
  })
}

/** Checks that the annotations are those of `rows`, and no others. */
export async function expectAnnotations(scenario: Scenario, series: Series, rows: Row[]): Promise<void> {
  const zone = await zoneOf(scenario, series)
  const withRule = rows.some(({ rule }) => rule !== undefined)
  const expected = rows.map(({ time, name = '', rule = '' }) => ({ time: inUtc(time, zone), name, rule }))
  const at = (annotations: typeof expected, wanted: string): string => {
    const names = annotations
      .filter(({ time }) => time === wanted)
      .map(({ name, rule }) => (withRule ? `${name} by ${rule}` : name))
    return names.sort().join(', ') || NONE
  }
  await scenario.poll(async () => {
    const stored = await scenario.client.list(annotationSchema, `${routeOf(series)}/annotations`)
    const comparisons = [...new Set([...expected, ...stored].map(({ time }) => time))].sort().map((time) => {
      const [wanted, seen] = [at(expected, time), at(stored, time)]
      return { key: inZone(time, zone), expected: wanted, seen, agrees: wanted === seen }
    })
    assertAgreement(`The annotations in ${nameOf(series)}`, `time (${zone.name})`, comparisons)
  })
}
