import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { toMillis } from '../../series/time.ts'
import { declare, settingsOf } from '../settings.ts'
import { INTERVAL } from '../validation/gap-check.ts'
import { durationOf, estimateMissing, type Gap, type Grid } from './grid.ts'

/** The straight line between the readings on both sides of a gap, through the middles of the intervals. */
export function interpolate({ times, lengths, values, isAmount }: Grid, { from, to }: Gap): number[] | undefined {
  if (from === 0 || to === times.length) return undefined
  const middle = (position: number): number => (times[position] ?? 0) + (lengths[position] ?? 0) / 2
  return Array.from(times.subarray(from, to), (_, offset) => {
    const length = lengths[from + offset] ?? 0
    const [before = 0, after = 0] = [from - 1, to].map(
      (side) => (values[side] ?? 0) * (isAmount && length > 0 ? length / (lengths[side] || length) : 1),
    )
    return before + ((after - before) * (middle(from + offset) - middle(from - 1))) / (middle(to) - middle(from - 1))
  })
}

export class LinearInterpolation extends AbstractRule {
  static readonly description = 'Fills short gaps with a straight line between the readings on both sides'
  static readonly parameters = declare({
    max_gap: { type: 'duration', default: 'PT2H', description: 'Longer gaps are left alone' },
    ...INTERVAL,
  })

  override apply(params?: object): Promise<RuleResult> {
    const { max_gap, interval } = settingsOf(LinearInterpolation.parameters, params)
    const limit = toMillis(max_gap)
    return estimateMissing(this, {
      method: 'linear_interpolation',
      interval,
      margins: ({ columns: wanted }, { columns: known }) => ({
        // Twice the limit holds the rest of any gap that qualifies, and the reading beyond it.
        before: (known.times[0] ?? Number.POSITIVE_INFINITY) > (wanted.times[0] ?? 0) ? 2 * limit : 0,
        after: (known.times.at(-1) ?? -1) < (wanted.times.at(-1) ?? 0) ? 2 * limit : 0,
      }),
      prepare: (grid) => (gap) => (durationOf(grid, gap) <= limit ? interpolate(grid, gap) : undefined),
    })
  }
}
