import { type Attributes, QUALITIES, type Quality } from '../../domain/readings/readings.ts'
import { addDuration } from '../../domain/time/durations.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { allocateColumns, type Columns, collectValues } from './columns.ts'
import { type DurationInput, type TimeInput, toDuration, toInstant, zoneFor } from './time.ts'

export interface PointInput<T> {
  time: TimeInput
  value: T | null
  quality?: Quality | undefined
  /** The interval's length in milliseconds. */
  length?: number | undefined
  attributes?: Attributes | undefined
}

export interface SeriesOptions {
  name?: string | undefined
  /** The zone of times without an offset, and of days and months. */
  timezone?: string | undefined
  /** The length of every interval. */
  interval?: DurationInput | undefined
  quality?: Quality | undefined
}

/** Give `times` (or `index`), or `start` and `interval`. */
export interface SeriesFields<T> extends SeriesOptions {
  times?: Iterable<TimeInput> | undefined
  index?: Iterable<TimeInput> | undefined
  start?: TimeInput | undefined
  values?: Iterable<T | null> | undefined
  data?: Iterable<T | null> | undefined
  qualities?: readonly Quality[] | undefined
  attributes?: readonly (Attributes | null | undefined)[] | undefined
}

export type SeriesInput<T> = SeriesFields<T> | Iterable<PointInput<T> | readonly [TimeInput, T | null]>

type Fields = SeriesFields<unknown> & { lengths?: unknown[] }

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !isIterable(value) && !(value instanceof Date)
}

/** Smaller numbers are taken for values: as epoch milliseconds they would lie before 1973. */
const SMALLEST_TIME = 1e11

function areTimes(items: readonly unknown[]): items is TimeInput[] {
  return items.every((item) =>
    typeof item === 'number' ? item >= SMALLEST_TIME : item instanceof Date || /^\d{4}-\d\d-\d\d/.test(String(item)),
  )
}

function fieldsOfPoints(points: unknown[]): Fields {
  const rows = points.map((point) => {
    if (Array.isArray(point)) return { time: point[0], value: point[1] }
    if (isRecord(point)) return { ...point, time: point.time ?? point.timestamp, value: point.value ?? point.data }
    throw new TypeError('a Series needs times: give {times, values}, or a list of {time, value}')
  })
  const column = (key: string): unknown[] => rows.map((row) => Reflect.get(row, key))
  const keys = { times: 'time', values: 'value', qualities: 'quality', lengths: 'length', attributes: 'attributes' }
  return Object.fromEntries(Object.entries(keys).map(([plural, singular]) => [plural, column(singular)]))
}

/** Brings each way of calling the constructor to one form. */
export function seriesFields(first: unknown, ...rest: unknown[]): Fields {
  const options: Fields = {}
  for (const extra of rest)
    Object.assign(options, typeof extra === 'string' ? { name: extra } : isRecord(extra) && extra)
  if (!isIterable(first)) {
    if (first !== undefined && !isRecord(first)) throw new TypeError('a Series is made from {times, values}')
    return { ...first, ...options }
  }
  const items = [...first]
  if (isIterable(rest[0])) {
    const others = [...rest[0]]
    if (areTimes(items)) return { ...options, times: items, values: others }
    if (areTimes(others)) return { ...options, times: others, values: items }
    throw new TypeError('neither list holds times: give {times, values}')
  }
  return (options.times ?? options.index ?? options.start) === undefined
    ? { ...fieldsOfPoints(items), ...options }
    : { ...options, values: items }
}

export function qualityCode(quality: Quality = 'measured'): number {
  const code = QUALITIES.indexOf(quality)
  if (code < 0) throw new TypeError(`"${quality}" is not a quality: use ${QUALITIES.join(', ')}`)
  return code
}

/** Gives the end of the interval that starts at a time, or of `count` intervals. */
export function stepper(interval: DurationInput, timezone?: string): (time: number, count?: number) => number {
  const duration = toDuration(interval)
  if (duration.months + duration.days + duration.millis <= 0) throw new RangeError('an interval must be above zero')
  const zone = zoneFor(duration, timezone)
  return (time, count = 1) => addDuration(time, duration, zone, count)
}

/** Sorts by time, and refuses a time that is there twice. */
export function columnsFrom<T>(fields: Fields): Columns<T>
export function columnsFrom(fields: Fields): Columns<unknown> {
  const { timezone, interval, start } = fields
  const values = [...(fields.values ?? fields.data ?? [])]
  const step = interval === undefined ? undefined : stepper(interval, timezone)
  const given = fields.times ?? fields.index
  const first = given || start === undefined ? undefined : toInstant(start, timezone)
  const times =
    step && first !== undefined
      ? values.map((_, position) => step(first, position))
      : Array.from(given ?? [], (time) => toInstant(time, timezone))
  if (times.length !== values.length) {
    throw new TypeError(`a Series needs one time for each value, but has ${times.length} for ${values.length}`)
  }
  const order = Array.from(times.keys())
  if (times.some((time, at) => time < (times[at - 1] ?? time))) order.sort((a, b) => (times[a] ?? 0) - (times[b] ?? 0))
  const columns = allocateColumns(times.length)
  const attributes = new Map<number, Attributes>()
  order.forEach((from, position) => {
    const time = times[from] ?? 0
    if (position > 0 && time === columns.times[position - 1]) {
      throw new RangeError(`duplicate time ${formatInstant(time)}: a Series holds each time once`)
    }
    columns.times[position] = time
    columns.lengths[position] = step ? step(time) - time : Number(fields.lengths?.[from] ?? 0)
    columns.qualities[position] = qualityCode(fields.qualities?.[from] ?? fields.quality)
    const held = fields.attributes?.[from]
    if (held) attributes.set(time, { ...held })
  })
  return {
    ...columns,
    values: collectValues(order.length, (position) => values[order[position] ?? 0]),
    attributes: attributes.size > 0 ? attributes : undefined,
  }
}
