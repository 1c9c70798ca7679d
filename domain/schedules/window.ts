import { z } from 'zod'
import { addDuration, bucketOf, type Duration, isBucket, parseDuration } from '../time/durations.ts'
import type { TimeRange } from '../time/instants.ts'
import { bucketSchema, durationSchema } from '../time/schemas.ts'
import type { Zone } from '../time/zones.ts'

const NONE: Duration = { months: 0, days: 0, millis: 0 }

export const windowSchema = z
  .union([
    durationSchema,
    z.strictObject({
      length: durationSchema,
      align: bucketSchema.optional().describe('It ends at the start of this period; by default the unit of length'),
      offset: durationSchema.optional().describe('... or this much earlier'),
    }),
  ])
  .describe('The range to work on, before the scheduled time: P1D is the previous local day')

export type Window = z.infer<typeof windowSchema>

function unitOf(length: Duration): Duration | undefined {
  if (length.millis > 0) return isBucket(length) ? length : undefined
  return length.days > 0 ? { ...NONE, days: 1 } : { ...NONE, months: 1 }
}

/** The range that the tick at `time` works on. */
export function rangeOfWindow(window: Window, time: number, zone: Zone): TimeRange {
  const { length: lengthText, align = '', offset = '' } = typeof window === 'string' ? { length: window } : window
  const length = parseDuration(lengthText) ?? NONE
  const unit = parseDuration(align) ?? unitOf(length)
  const edge = unit ? bucketOf(time, unit, zone).start : time
  // A day whose midnight is skipped starts at 01:00, which must not carry over to the days before it.
  const back = (from: number, by: Duration): number => {
    const moved = addDuration(from, by, zone, -1)
    return by.millis === 0 && from === zone.startOfDay(from) ? zone.startOfDay(moved) : moved
  }
  const end = back(edge, parseDuration(offset) ?? NONE)
  return { start: Math.max(back(end, length), 0), end: Math.max(end, 0) }
}
