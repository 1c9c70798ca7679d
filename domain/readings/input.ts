import { z } from 'zod'
import type { ChannelKind } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { scalarSchema } from '../tags/schemas.ts'
import { addDuration, type Duration, formatLength } from '../time/durations.ts'
import { END_OF_TIME, formatInstant, parseInstant } from '../time/instants.ts'
import { durationSchema } from '../time/schemas.ts'
import { DAY, HOUR, type Zone } from '../time/zones.ts'
import { firstOverlap } from './overlaps.ts'
import { allocateReadings, overlayReadings, QUALITIES, REMOVED, type Readings } from './readings.ts'

export const MAX_READINGS_PER_WRITE = 1_000_000
const LONGEST_INTERVAL = 400 * DAY

const readingSchema = z.strictObject({
  time: z.string().describe('The start of the interval, or the instant'),
  value: z.number().nullable().describe('Null removes the reading'),
  quality: z.enum(QUALITIES).optional(),
  attributes: z.record(idSchema, scalarSchema).optional(),
})

export const readingsInputSchema = z.strictObject({
  interval: durationSchema.optional().describe('The length of each reading of an interval channel'),
  readings: z.array(readingSchema).max(MAX_READINGS_PER_WRITE),
})

type ReadingInput = z.infer<typeof readingSchema>

/** Readings as they were sent, as instants in order of time. Two that differ at one time are refused. */
export function toReadings(sent: readonly ReadingInput[], zone: Zone): Readings {
  const readings = allocateReadings(sent.length)
  const seen = new Map<number, number>()
  for (const [index, { time: text, value, quality = 'measured' }] of sent.entries()) {
    const place = `readings[${index}].time`
    const time = parseInstant(text, zone, place)
    if (time < 0 || time >= END_OF_TIME) throw new Refusal(`${place}: ${text} is not between 1970 and 2148`)
    const twin = seen.get(time)
    if (twin !== undefined && sent[twin]?.value !== value) {
      throw new Refusal(`${place}: readings[${twin}] has another value for ${formatInstant(time)}`)
    }
    seen.set(time, index)
    readings.times[index] = time
    readings.values[index] = value ?? 0
    readings.qualities[index] = value === null ? REMOVED : QUALITIES.indexOf(quality)
  }
  if (sent.some(({ attributes }) => attributes)) {
    readings.attributes = sent.map(({ attributes = {} }) =>
      Object.keys(attributes).length > 0 ? JSON.stringify(attributes) : '',
    )
  }
  return overlayReadings([readings])
}

/** The duration that a stored length or a spacing stands for: 23 to 25 hours are a day, and 28 to 31 days a month. */
export function durationOfLength(length: number): Duration {
  if (Math.abs(length - DAY) <= HOUR) return { months: 0, days: 1, millis: 0 }
  if (Math.abs(length - 7 * DAY) <= HOUR) return { months: 0, days: 7, millis: 0 }
  if (length >= 28 * DAY - HOUR && length <= 31 * DAY + HOUR) return { months: 1, days: 0, millis: 0 }
  return { months: 0, days: 0, millis: length }
}

/** The shortest distance between two of `times`. */
export function spacingOf(times: Float64Array): number | undefined {
  let spacing = Number.POSITIVE_INFINITY
  for (let index = 1; index < times.length; index++)
    spacing = Math.min(spacing, (times[index] ?? 0) - (times[index - 1] ?? 0))
  return times.length > 1 ? spacing : undefined
}

/** Gives each reading its length. Days and months follow the calendar of `zone`, or UTC's where the times do. */
export function withLengths(
  readings: Readings,
  { kind, interval, zone, utc }: { kind: ChannelKind; interval: Duration; zone: Zone; utc: Zone },
): Readings {
  if (kind !== 'interval') return readings
  const { times } = readings
  const isLocal = times.every((time) => zone.startOfDay(time) === time) || times.some((time) => time % DAY !== 0)
  const lengths = times.map((time) => addDuration(time, interval, isLocal ? zone : utc) - time)
  if (lengths.some((length) => length > LONGEST_INTERVAL)) throw new Refusal('interval: must be at most a year')
  const result = { ...readings, lengths }
  const overlap = firstOverlap(result)
  if (overlap === undefined) return result
  throw new Refusal(
    `readings: the one at ${formatInstant(times[overlap] ?? 0)} starts before the one ahead of it, of ` +
      `${formatLength(lengths[overlap - 1] ?? 0)}, has ended; check the times and "interval"`,
  )
}
