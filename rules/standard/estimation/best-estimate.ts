import type { ChannelKind } from '../../../domain/datasources/channels.ts'
import { clockTables } from './clock-table.ts'
import { durationOf, type Estimate, type Gap, type Grid } from './grid.ts'
import { interpolate } from './linear-interpolation.ts'
import { estimateFromDays, type WeightedDaysOptions } from './weighted-days.ts'

export interface BestEstimateOptions extends WeightedDaysOptions {
  kind: ChannelKind
  maxGap: number
  min: number | undefined
  max: number | undefined
}

function nearestReading({ values, lengths, isAmount }: Grid, { from, to }: Gap): number[] {
  const side = from > 0 ? from - 1 : to
  const scale = (length: number): number => (isAmount && length > 0 ? length / (lengths[side] || length) : 1)
  return Array.from(lengths.subarray(from, to), (length) => (values[side] ?? Number.NaN) * scale(length))
}

/** Estimates from other days where there are any, else by a straight line, else by the nearest reading. */
export function bestEstimate(grid: Grid, options: BestEstimateOptions): (gap: Gap) => Estimate | undefined {
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = options
  const tableFor = clockTables(grid)
  return (gap) => {
    if (durationOf(grid, gap) > options.maxGap) return undefined
    const line = interpolate(grid, gap)
    if (options.kind === 'register') {
      // Nothing is known of a register beyond its last read, or across a rollover or an exchange.
      const rises = (grid.values[gap.to] ?? Number.NaN) >= (grid.values[gap.from - 1] ?? Number.NaN)
      return line && rises ? { methods: line.map(() => 'linear_interpolation'), values: line } : undefined
    }
    const table = tableFor(gap)
    const fromDays = table ? estimateFromDays(table, gap, options) : []
    const plain = line ?? nearestReading(grid, gap)
    const isFromDays = (at: number): boolean => Number.isFinite(fromDays[at])
    return {
      methods: plain.map((_, at) =>
        isFromDays(at) ? 'weighted_days' : line ? 'linear_interpolation' : 'nearest_reading',
      ),
      values: plain.map((value, at) => Math.min(Math.max(isFromDays(at) ? (fromDays[at] ?? value) : value, min), max)),
    }
  }
}
