import { idSchema } from '../ids.ts'
import { isObject } from '../objects.ts'
import { LONGEST_INTERVAL } from '../readings/input.ts'
import { type Duration, parseDuration, usualLengthOf } from '../time/durations.ts'
import { END_OF_TIME, isLocalTime, parseInstant } from '../time/instants.ts'
import { Zone } from '../time/zones.ts'

export interface Measurement {
  time: number
  value: number
  /** Only where the message states it. */
  interval?: Duration | undefined
}

/** The `ts` of a payload: milliseconds since 1970, or RFC 3339. Undefined if it is neither. */
export function timeOf(payload: unknown, received: number): number | undefined {
  const ts = (isObject(payload) ? payload.ts : undefined) ?? received
  const isText = typeof ts === 'string' && !isLocalTime(ts)
  const time = isText ? parseInstant(ts, new Zone('UTC')) : ts
  return typeof time === 'number' && time >= 0 && time < END_OF_TIME ? Math.floor(time) : undefined
}

/** Reads `{ts, value}`, or says why it cannot be a reading. */
export function readMeasurement(payload: unknown, received: number): Measurement | string {
  if (!isObject(payload)) return 'the payload is not JSON of the form {"ts": ..., "value": ...}'
  const time = timeOf(payload, received)
  if (time === undefined) return 'ts is not milliseconds between 1970 and 2148, nor RFC 3339 with an offset'
  const value = typeof payload.value === 'boolean' ? Number(payload.value) : payload.value
  if (typeof value !== 'number' || !Number.isFinite(value)) return 'value is not a number or a boolean'
  if (payload.interval === undefined) return { time, value }
  const interval = typeof payload.interval === 'string' ? parseDuration(payload.interval) : undefined
  const length = interval ? usualLengthOf(interval) : 0
  return length > 0 && length <= LONGEST_INTERVAL
    ? { time, value, interval }
    : 'interval is not a duration such as PT15M'
}

export function faultOfSeries(device: string, id: string): string | undefined {
  const [issue] = [device, id].flatMap((name) => idSchema.safeParse(name).error?.issues ?? [])
  return issue && `the id of a device or a measurement ${issue.message}`
}
