import { type Attributes, positionOf, QUALITIES, type Quality } from '../../domain/readings/readings.ts'
import { type Columns, findTime, isMissing, valueAt } from './columns.ts'
import { type TimeInput, toInstant } from './time.ts'

export interface Point<T = number> {
  /** Epoch milliseconds of the interval's start, or of the instant. */
  time: number
  value: T
  quality: Quality
  /** Milliseconds; 0 for an instant. */
  length: number
  attributes?: Attributes
}

export interface Labels {
  name?: string | undefined
  timezone?: string | undefined
}

/** The reading half of a Series: everything that looks at its points without making a new one. */
export class Points<T> {
  /** The typed arrays behind the series, for the fastest loops. Never write to them. */
  readonly columns: Columns<T>
  name: string | undefined
  /** The zone of days, and of times written without an offset. That of the datasource for stored readings. */
  readonly timezone: string | undefined
  #times: readonly number[] | undefined
  #values: readonly T[] | undefined
  #index: readonly Date[] | undefined

  constructor(columns: Columns<T>, labels: Labels) {
    this.columns = columns
    this.name = labels.name
    this.timezone = labels.timezone
  }

  get length(): number {
    return this.columns.times.length
  }

  get empty(): boolean {
    return this.length === 0
  }

  /** Epoch milliseconds, ascending. */
  get times(): readonly number[] {
    this.#times ??= Object.freeze(Array.from(this.columns.times))
    return this.#times
  }

  /** The times as Dates. */
  get index(): readonly Date[] {
    this.#index ??= Object.freeze(Array.from(this.columns.times, (time) => new Date(time)))
    return this.#index
  }

  /** A missing number is NaN. */
  get values(): readonly T[] {
    this.#values ??= Object.freeze(this.toArray())
    return this.#values
  }

  get qualities(): Quality[] {
    return Array.from(this.columns.qualities, (code) => QUALITIES[code] ?? 'measured')
  }

  /** The value at a time. */
  get(time: TimeInput): T | undefined {
    return this.columns.values[findTime(this.columns.times, toInstant(time, this.timezone))]
  }

  has(time: TimeInput): boolean {
    return !isMissing(this.get(time))
  }

  /** The value at a position; -1 is the last. Given a Date or text, it is `get`. */
  at(position: number | Date | string): T | undefined {
    if (typeof position !== 'number') return this.get(position)
    return this.columns.values[position < 0 ? this.length + position : position]
  }

  /** The last point at or before a time. */
  asOf(time: TimeInput): Point<T> | undefined {
    const position = positionOf(this.columns.times, toInstant(time, this.timezone) + 1) - 1
    return position < 0 ? undefined : this.#point(position)
  }

  first(): T | undefined {
    return this.at(0)
  }

  last(): T | undefined {
    return this.at(-1)
  }

  /** How many values are not missing. */
  count(): number {
    return this.reduce((count, value) => count + (isMissing(value) ? 0 : 1), 0)
  }

  forEach(visit: (value: T, time: number, position: number) => void): void {
    const { times, values } = this.columns
    for (let position = 0; position < times.length; position++) {
      visit(valueAt(values, position), times[position] ?? 0, position)
    }
  }

  reduce<Total>(add: (total: Total, value: T, time: number) => Total, initial: Total): Total {
    let total = initial
    this.forEach((value, time) => {
      total = add(total, value, time)
    })
    return total
  }

  some(test: (value: T, time: number) => unknown = Boolean): boolean {
    return this.columns.times.some((time, position) => test(valueAt(this.columns.values, position), time))
  }

  every(test: (value: T, time: number) => unknown = Boolean): boolean {
    return !this.some((value, time) => !test(value, time))
  }

  any(): boolean {
    return this.some()
  }

  all(): boolean {
    return this.every()
  }

  /** A copy of the values. */
  toArray(): T[] {
    return Array.from(this.columns.values)
  }

  points(): Point<T>[] {
    return Array.from(this.columns.times, (_, position) => this.#point(position))
  }

  entries(): [time: number, value: T][] {
    return Array.from(this.columns.times, (time, position) => [time, valueAt(this.columns.values, position)])
  }

  [Symbol.iterator](): Iterator<Point<T>> {
    return this.points().values()
  }

  toJSON(): (Omit<Point<T>, 'time'> & { time: string })[] {
    return this.points().map((point) => ({ ...point, time: new Date(point.time).toISOString() }))
  }

  #point(position: number): Point<T> {
    const { times, values, qualities, lengths, attributes } = this.columns
    const time = times[position] ?? 0
    const held = attributes?.get(time)
    return {
      time,
      value: valueAt(values, position),
      quality: QUALITIES[qualities[position] ?? 0] ?? 'measured',
      length: lengths[position] ?? 0,
      ...(held && { attributes: { ...held } }),
    }
  }
}
