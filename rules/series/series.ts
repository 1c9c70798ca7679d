import { type Attributes, positionOf, type Quality } from '../../domain/readings/readings.ts'
import { addDuration } from '../../domain/time/durations.ts'
import { ALL_TIME } from '../../domain/time/instants.ts'
import { type AlignOptions, alignColumns, combineColumns, shiftColumns } from './arithmetic.ts'
import {
  type Columns,
  collectValues,
  filterColumns,
  isMissing,
  type NumberColumns,
  nextMissing,
  numberColumns,
  overlayColumns,
  sliceColumns,
  valueAt,
} from './columns.ts'
import {
  columnsFrom,
  isRecord,
  qualityCode,
  type SeriesFields,
  type SeriesInput,
  type SeriesOptions,
  seriesFields,
  stepper,
} from './input.ts'
import { stepOfLength } from './intervals.ts'
import { type Labels, Points } from './points.ts'
import { quantile, type Reducer, STATISTICS, Windows, withoutMissing } from './statistics.ts'
import { type DurationInput, type RangeInput, type TimeInput, toDuration, toRange, zoneFor } from './time.ts'
import { resampleColumns, rollColumns, type WindowOptions, windowOptions } from './windows.ts'

type Visitor<T, Result> = (value: T, time: number, position: number) => Result
type WithMethod = WindowOptions & ({ method: Reducer } | { aggregation: Reducer })

/** Hands the constructor columns that are already in order. */
class Ready<T> {
  readonly columns: Columns<T>
  readonly labels: Labels

  constructor(columns: Columns<T>, labels: Labels) {
    this.columns = columns
    this.labels = labels
  }
}

function ready<T>(input: unknown, rest: unknown[]): Ready<T> {
  if (input instanceof Ready) return input
  const fields = seriesFields(input, ...rest)
  return new Ready(columnsFrom<T>(fields), fields)
}

/**
 * Values by time: numbers for readings, objects for annotations, booleans for a mask. Each point also has a quality,
 * an interval length and attributes, which follow it through every method. Methods return a new Series.
 */
export class Series<T = number> extends Points<T> {
  constructor(input?: SeriesInput<T> | Ready<T>, options?: SeriesOptions | string)
  constructor(values: Iterable<T | null>, fields: SeriesFields<T>)
  constructor(times: Iterable<TimeInput>, values: Iterable<T | null>, options?: SeriesOptions | string)
  constructor(input?: unknown, ...rest: unknown[]) {
    const { columns, labels } = ready<T>(input, rest)
    super(columns, labels)
  }

  static from<T = number>(input: SeriesInput<T>, options?: SeriesOptions | string): Series<T>
  static from<T = number>(times: Iterable<TimeInput>, values: Iterable<T | null>, options?: SeriesOptions): Series<T>
  static from(input: unknown, ...rest: unknown[]): Series<unknown> {
    return new Series(ready(input, rest))
  }

  /** Wraps columns in ascending time without copying or checking them. */
  static ofColumns<T>(columns: Columns<T>, labels: Labels = {}): Series<T> {
    return new Series(new Ready(columns, labels))
  }

  /** A result of null or undefined is a missing value. */
  map<U = number>(transform: Visitor<T, U | null | undefined>): Series<U>
  map(transform: Visitor<T, unknown>): Series<unknown> {
    const { times, values } = this.columns
    const mapped = collectValues(times.length, (at) => transform(valueAt(values, at), times[at] ?? 0, at))
    return this.#with({ ...this.columns, values: mapped })
  }

  /** Keeps the points that pass a test, or those at which a mask such as `dataFilter` is true. */
  filter(test: Visitor<T, unknown> | Series<boolean>): Series<T> {
    const { times, values } = this.columns
    const keep: Visitor<T, unknown> = test instanceof Series ? (_, time) => test.get(time) : test
    return this.#with(filterColumns(this.columns, (at) => keep(valueAt(values, at), times[at] ?? 0, at)))
  }

  /** The points in the half-open range of times. */
  slice(start?: TimeInput | RangeInput | null, end?: TimeInput | null): Series<T> {
    const isRange = typeof start === 'object' && start !== null && !(start instanceof Date)
    const range = toRange(isRange ? start : { start, end }, ALL_TIME, this.timezone)
    const { times } = this.columns
    return this.#with(sliceColumns(this.columns, positionOf(times, range.start), positionOf(times, range.end)))
  }

  head(count = 5): Series<T> {
    return this.#with(sliceColumns(this.columns, 0, Math.min(count, this.length)))
  }

  tail(count = 5): Series<T> {
    return this.#with(sliceColumns(this.columns, Math.max(this.length - count, 0), this.length))
  }

  dropMissing(): Series<T> {
    const { values } = this.columns
    if (values instanceof Float64Array && nextMissing(values) === values.length) return this.#with(this.columns)
    return this.#with(filterColumns(this.columns, (position) => !isMissing(values[position])))
  }

  fillMissing(fill: T): Series<T> {
    return this.map((value) => (isMissing(value) ? fill : value))
  }

  /** The points of both series; at a time that both have, that of `other`. */
  merge(other: Series<T>): Series<T> {
    return this.#with(overlayColumns(this.columns, other.columns))
  }

  rename(name: string | undefined): Series<T> {
    return Series.ofColumns(this.columns, { name, timezone: this.timezone })
  }

  withQuality(quality: Quality): Series<T> {
    return this.#with({ ...this.columns, qualities: new Uint8Array(this.length).fill(qualityCode(quality)) })
  }

  withInterval(interval: DurationInput, timezone = this.timezone): Series<T> {
    const step = stepper(interval, timezone)
    return this.#with({ ...this.columns, lengths: this.columns.times.map((time) => step(time) - time) })
  }

  /** Replaces each point's attributes, which are stored together with its value. */
  withAttributes(attributes: Attributes | Visitor<T, Attributes | undefined> | undefined): Series<T> {
    const byTime = new Map<number, Attributes>()
    this.forEach((value, time, position) => {
      const held = typeof attributes === 'function' ? attributes(value, time, position) : attributes
      if (isRecord(held)) byTime.set(time, { ...held })
    })
    return this.#with({ ...this.columns, attributes: byTime })
  }

  /** Both series on the same times, with NaN or `fill` where one has no value. */
  align(other: Series, options: AlignOptions | AlignOptions['join'] = {}): [Series, Series] {
    const settings = typeof options === 'string' ? { join: options } : options
    const [a, b] = alignColumns(this.#numbers(), other.#numbers(), settings)
    return [this.#with(a), other.#with(b)]
  }

  /** Applies `operation` to each value and a number, or the value of `other` at the same time. */
  combine(other: Series | number, operation: (a: number, b: number) => number, options: AlignOptions = {}): Series {
    const columns = this.#numbers()
    if (other instanceof Series) {
      return this.#with(combineColumns(...alignColumns(columns, other.#numbers(), options), operation))
    }
    if (typeof other !== 'number') throw new TypeError(`expected a number or a Series, not ${typeof other}`)
    const values = new Float64Array(columns.values)
    for (let at = 0; at < values.length; at++) values[at] = operation(values[at] ?? 0, other)
    return this.#with({ ...columns, values })
  }

  add(other: Series | number, options?: AlignOptions): Series {
    return this.combine(other, (a, b) => a + b, options)
  }

  sub(other: Series | number, options?: AlignOptions): Series {
    return this.combine(other, (a, b) => a - b, options)
  }

  mul(other: Series | number, options?: AlignOptions): Series {
    return this.combine(other, (a, b) => a * b, options)
  }

  div(other: Series | number, options?: AlignOptions): Series {
    return this.combine(other, (a, b) => a / b, options)
  }

  abs(): Series {
    return this.combine(0, Math.abs)
  }

  round(decimals = 0): Series {
    return this.combine(decimals, (value) => Number(value.toFixed(decimals)))
  }

  clip(min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY): Series {
    return this.combine(0, (value) => Math.min(Math.max(value, min), max))
  }

  cumsum(): Series {
    let total = 0
    return this.combine(0, (value) => {
      if (!Number.isNaN(value)) total += value
      return Number.isNaN(value) ? value : total
    })
  }

  /** A number moves the values by that many points; a duration (`P7D`, `-PT1H`) moves the times. */
  shift(by: number | string = 1, { timezone = this.timezone }: Pick<Labels, 'timezone'> = {}): Series {
    const columns = this.#numbers()
    if (typeof by === 'number') return this.#with(shiftColumns(columns, by))
    const duration = toDuration(by)
    const zone = zoneFor(duration, timezone)
    // A clock change can bring two times onto one; the later point is kept.
    const moved = new Map(this.points().map((point) => [addDuration(point.time, duration, zone), point]))
    const points = Array.from(moved, ([time, point]) => {
      // A day or a month that moves along the calendar takes the length of the one that it lands on.
      const length =
        duration.millis === 0 ? stepOfLength(point.length, zone.name, point.time)(time) - time : point.length
      return { ...point, time, length, value: Number(point.value) }
    })
    return new Series(points, { name: this.name, timezone })
  }

  /** Each value minus the one `periods` points earlier. */
  diff(periods = 1): Series {
    return this.sub(this.shift(periods))
  }

  /** `rolling(4).mean()`, or `rolling('PT1H', 'max')`. */
  rolling(window: DurationInput, method: Reducer | WithMethod, options?: WindowOptions): Series
  rolling(window: DurationInput, options?: WindowOptions): Windows<Series>
  rolling(window: DurationInput, ...given: (Reducer | WindowOptions | undefined)[]): Series | Windows<Series> {
    const { method, minPeriods } = windowOptions(given)
    const windows = new Windows((reducer) => this.#with(rollColumns(this.#numbers(), window, reducer, minPeriods)))
    return method ? windows.apply(method) : windows
  }

  /** `resample('P1D').sum()`, or `resample('P1D', 'sum', 'Europe/Berlin')`. A day may last 23 or 25 hours. */
  resample(bucket: DurationInput, method: Reducer | WithMethod, timezone?: string | WindowOptions): Series
  resample(bucket: DurationInput, timezone?: string | WindowOptions): Windows<Series>
  resample(
    bucket: DurationInput,
    ...given: (Reducer | string | WindowOptions | undefined)[]
  ): Series | Windows<Series> {
    const { method, timezone = this.timezone } = windowOptions(given)
    const windows = new Windows((reducer) =>
      Series.ofColumns(resampleColumns(this.#numbers(), bucket, reducer, timezone), { name: this.name, timezone }),
    )
    return method ? windows.apply(method) : windows
  }

  /** Like every statistic, it skips missing values. For a mask it counts the true ones. */
  sum(): number {
    return STATISTICS.sum(this.#present())
  }

  mean(): number {
    return STATISTICS.mean(this.#present())
  }

  min(): number {
    return STATISTICS.min(this.#present())
  }

  max(): number {
    return STATISTICS.max(this.#present())
  }

  median(): number {
    return this.quantile(0.5)
  }

  quantile(fraction: number): number {
    return quantile(this.#present(), fraction)
  }

  std(): number {
    return STATISTICS.std(this.#present())
  }

  #present(): Float64Array {
    const counted = typeof this.first() === 'boolean' ? this.map(Number) : this
    return withoutMissing(numberColumns(counted.columns).values)
  }

  #numbers(): NumberColumns {
    return numberColumns(this.columns)
  }

  #with<U>(columns: Columns<U>): Series<U> {
    return Series.ofColumns(columns, this)
  }
}
