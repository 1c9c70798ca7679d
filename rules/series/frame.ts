import { allocateColumns, type Columns, overlayColumns } from './columns.ts'
import { isIterable } from './input.ts'
import { Series } from './series.ts'
import { type Reducer, Windows } from './statistics.ts'
import type { DurationInput, RangeInput, TimeInput } from './time.ts'
import { type WindowOptions, windowOptions } from './windows.ts'

export type FrameInput =
  Record<string, Series<unknown>> | Iterable<Series<unknown> | readonly [string, Series<unknown>]>

export interface Row {
  time: number
  /** By column; a column without a point at this time is left out. */
  values: Record<string, unknown>
}

/** Named Series. Each keeps its own times, so a column is never padded to the times of another. */
export class DataFrame {
  readonly #series = new Map<string, Series<unknown>>()

  constructor(input: FrameInput = {}) {
    for (const entry of isIterable(input) ? input : Object.entries(input)) {
      if (entry instanceof Series) this.set(entry.name, entry)
      else this.set(entry[0], entry[1])
    }
  }

  static from(input: FrameInput): DataFrame {
    return new DataFrame(input)
  }

  /** The names of the columns. */
  get columns(): string[] {
    return [...this.#series.keys()]
  }

  /** Every time of any column, in epoch milliseconds. */
  get times(): readonly number[] {
    return this.mask(() => true).times
  }

  get index(): readonly Date[] {
    return this.mask(() => true).index
  }

  get length(): number {
    return this.mask(() => true).length
  }

  get empty(): boolean {
    return [...this.#series.values()].every((series) => series.empty)
  }

  has(name: string | null): boolean {
    return name !== null && this.#series.has(name)
  }

  /** Throws if there is no such column. Annotations are `get<Record<string, unknown>>(name)`. */
  get<T = number>(name: string | null): Series<T>
  get(name: string | null): Series<unknown> {
    const series = name === null ? undefined : this.#series.get(name)
    if (series) return series
    throw new RangeError(`there is no column "${name}"; the columns are: ${this.columns.join(', ') || 'none'}`)
  }

  /** Adds or replaces a column in this frame, and returns the frame. */
  set(name: string | null | undefined, series: Series<unknown>): this {
    if (typeof name !== 'string') throw new TypeError('a column needs a name')
    if (!(series instanceof Series)) throw new TypeError(`column "${name}" must be a Series`)
    this.#series.set(name, series.rename(name))
    return this
  }

  /** Removes a column from this frame. */
  delete(name: string): boolean {
    return this.#series.delete(name)
  }

  copy(): DataFrame {
    return new DataFrame(this)
  }

  select(...names: (string | string[])[]): DataFrame {
    return new DataFrame(names.flat().map((name) => this.get(name)))
  }

  drop(...names: (string | string[])[]): DataFrame {
    return this.select(this.columns.filter((name) => !names.flat().includes(name)))
  }

  /** A frame of each column's transformation. */
  mapColumns(transform: (series: Series, name: string) => Series<unknown>): DataFrame {
    return new DataFrame(this.columns.map((name) => [name, transform(this.get(name), name)] as const))
  }

  slice(start?: TimeInput | RangeInput | null, end?: TimeInput | null): DataFrame {
    return this.mapColumns((series) => series.slice(start, end))
  }

  filter(mask: Series<boolean>): DataFrame {
    return this.mapColumns((series) => series.filter(mask))
  }

  /** Every column on every time of the frame, with NaN or `fill` where it has no value. */
  align(fill = Number.NaN): DataFrame {
    const frame = this.mask(() => false).map(Number)
    return this.mapColumns((series) => series.align(frame, { fill })[0])
  }

  resample(bucket: DurationInput, method: Reducer, timezone?: string | WindowOptions): DataFrame
  resample(bucket: DurationInput, timezone?: string | WindowOptions): Windows<DataFrame>
  resample(
    bucket: DurationInput,
    ...given: (Reducer | string | WindowOptions | undefined)[]
  ): DataFrame | Windows<DataFrame> {
    const { method, timezone } = windowOptions(given)
    const windows = new Windows((reducer) => this.mapColumns((series) => series.resample(bucket, reducer, timezone)))
    return method ? windows.apply(method) : windows
  }

  /** The answer of `test` at every time of the frame. */
  mask(test: (time: number) => boolean): Series<boolean> {
    let union: Columns = allocateColumns(0)
    let timezone: string | undefined
    for (const series of this.#series.values()) {
      const { times, lengths, qualities } = series.columns
      if (times !== union.times) union = overlayColumns({ times, lengths, qualities, values: times }, union)
      timezone ??= series.timezone
    }
    return Series.ofColumns(union, { timezone }).map((_, time) => test(time))
  }

  rows(): Row[] {
    return this.times.map((time) => {
      const present = [...this.#series].filter(([, series]) => series.has(time))
      return { time, values: Object.fromEntries(present.map(([name, series]) => [name, series.get(time)])) }
    })
  }

  [Symbol.iterator](): Iterator<[string, Series<unknown>]> {
    return this.#series.entries()
  }

  toJSON(): Record<string, Series<unknown>> {
    return Object.fromEntries(this.#series)
  }
}
