import { z } from 'zod'
import { isBucket, MAX_COUNTDOWN_SECONDS, parseDuration } from './durations.ts'
import { isTimeText, TIME_FORMS } from './instants.ts'
import { isTimezone } from './zones.ts'

/** A time as users write it. It stays text until the zone to read it in is known. */
export const timeSchema = z.string().refine(isTimeText, {
  error: ({ input }) => `"${String(input).slice(0, 60)}" is not a time; write ${TIME_FORMS}`,
})

export const timezoneSchema = z.string().refine(isTimezone, {
  error: ({ input }) => `"${String(input).slice(0, 60)}" is not a time zone; use a name such as Europe/Berlin`,
})

export const durationSchema = z.string().refine((text) => {
  const duration = parseDuration(text)
  return duration !== undefined && duration.months + duration.days + duration.millis > 0
}, 'must be an ISO 8601 duration above zero, such as PT15M or P1D')

export const bucketSchema = z.string().refine((text) => {
  const duration = parseDuration(text)
  return duration !== undefined && isBucket(duration)
}, 'must be an ISO 8601 duration in months, weeks or days, or a time that divides a day, such as PT1H or P1D')

export const countdownSchema = z.number().min(0).max(MAX_COUNTDOWN_SECONDS).describe('Seconds to wait before starting')
