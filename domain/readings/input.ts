import { z } from 'zod'
import type { ChannelKind } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { scalarSchema } from '../tags/schemas.ts'
import { addDuration, type Duration, formatLength } from '../time/durations.ts'
import { END_OF_TIME, formatInstant, parseInstant } from '../time/instants.ts'
import { durationSchema } from '../time/schemas.ts'
import { DAY, Zone } from '../time/zones.ts'
import { firstOverlap } from './overlaps.ts'
import { allocateReadings, overlayReadings, QUALITIES, REMOVED, type Readings } from './readings.ts'

export const MAX_READINGS_PER_WRITE = 1_000_000
export const LONGEST_INTERVAL = 400 * DAY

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

/** The shortest distance between two of `times`. */
export function spacingOf(times: Float64Array): number | undefined {
  let spacing = Number.POSITIVE_INFINITY
  for (let index = 1; index < times.length; index++)
    spacing = Math.min(spacing, (times[index] ?? 0) - (times[index - 1] ?? 0))
  return times.length > 1 ? spacing : undefined
}

/** The length of the interval at each time. Days and months follow the calendar of `zone`, or UTC's where the times do. */
export function lengthsAt(times: Float64Array, interval: Duration, zone: Zone): Float64Array {
  const isLocal = times.every((time) => zone.startOfDay(time) === time) || times.some((time) => time % DAY !== 0)
  const calendar = isLocal ? zone : new Zone('UTC')
  return times.map((time) => addDuration(time, interval, calendar) - time)
}

/** Gives each reading of an interval channel its length, and refuses any that overlap. */
export function withLengths(
  readings: Readings,
  { kind, interval, zone }: { kind: ChannelKind; interval: Duration; zone: Zone },
): Readings {
  if (kind !== 'interval') return readings
  const { times } = readings
  const lengths = lengthsAt(times, interval, zone)
  if (lengths.some((length) => length > LONGEST_INTERVAL))
    throw new Refusal(`interval: must be at most ${LONGEST_INTERVAL / DAY} days`)
  const result = { ...readings, lengths }
  const overlap = firstOverlap(result)
  if (overlap === undefined) return result
  throw new Refusal(
    `readings: the one at ${formatInstant(times[overlap] ?? 0)} starts before the one ahead of it, of ` +
      `${formatLength(lengths[overlap - 1] ?? 0)}, has ended; check the times and "interval"`,
  )
}
