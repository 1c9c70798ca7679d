import { nextMissing } from './columns.ts'

/** The statistics that a series, a rolling window and a bucket share. Each is given numbers without NaN. */
export const STATISTICS = {
  sum,
  mean,
  min: (values) => values.reduce((least, value) => Math.min(least, value), values[0] ?? Number.NaN),
  max: (values) => values.reduce((most, value) => Math.max(most, value), values[0] ?? Number.NaN),
  count: (values) => values.length,
  median: (values) => quantile(values, 0.5),
  std,
  first: (values) => values[0] ?? Number.NaN,
  last: (values) => values.at(-1) ?? Number.NaN,
} satisfies Record<string, (values: Float64Array) => number>

export type Statistic = keyof typeof STATISTICS

/** A statistic's name, or a function of the values. */
export type Reducer = Statistic | ((values: number[]) => number)

export function isStatistic(name: unknown): name is Statistic {
  return typeof name === 'string' && Object.hasOwn(STATISTICS, name)
}

export function reducerOf(reducer: Reducer): (values: Float64Array) => number {
  if (typeof reducer === 'function') return (values) => reducer(Array.from(values))
  if (isStatistic(reducer)) return STATISTICS[reducer]
  throw new TypeError(`"${reducer}" is not a statistic: use ${Object.keys(STATISTICS).join(', ')}`)
}

export function withoutMissing(values: Float64Array): Float64Array {
  return nextMissing(values) === values.length ? values : values.filter((value) => !Number.isNaN(value))
}

/** Compensated (Neumaier), so that ten readings of 0.1 make 1. */
function sum(values: Float64Array): number {
  let total = 0
  let lost = 0
  for (const value of values) {
    const next = total + value
    lost += Math.abs(total) >= Math.abs(value) ? total - next + value : value - next + total
    total = next
  }
  return Number.isFinite(total) ? total + lost : total
}

function mean(values: Float64Array): number {
  return sum(values) / values.length
}

/** The sample standard deviation, as in pandas. */
function std(values: Float64Array): number {
  if (values.length < 2) return Number.NaN
  const centre = mean(values)
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1))
}

/** Linear between the two nearest ranks, as in pandas. */
export function quantile(values: ArrayLike<number>, fraction: number): number {
  if (!(fraction >= 0 && fraction <= 1)) throw new RangeError('a quantile lies between 0 and 1')
  const sorted = new Float64Array(values).sort()
  const rank = (sorted.length - 1) * fraction
  const below = sorted[Math.floor(rank)] ?? Number.NaN
  return below + ((sorted[Math.ceil(rank)] ?? Number.NaN) - below) * (rank % 1)
}

/** Rolling windows or calendar buckets, waiting to be told what to compute over each. */
export class Windows<Result> {
  readonly apply: (reducer: Reducer) => Result

  constructor(apply: (reducer: Reducer) => Result) {
    this.apply = apply
  }

  sum(): Result {
    return this.apply('sum')
  }
  mean(): Result {
    return this.apply('mean')
  }
  min(): Result {
    return this.apply('min')
  }
  max(): Result {
    return this.apply('max')
  }
  count(): Result {
    return this.apply('count')
  }
  median(): Result {
    return this.apply('median')
  }
  std(): Result {
    return this.apply('std')
  }
  first(): Result {
    return this.apply('first')
  }
  last(): Result {
    return this.apply('last')
  }
}
