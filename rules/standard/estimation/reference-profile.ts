import { MEASURED, positionOf } from '../../../domain/readings/readings.ts'
import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { type NumberColumns, numberColumns } from '../../series/columns.ts'
import { toMillis } from '../../series/time.ts'
import { sourceChannel } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'
import { INTERVAL } from '../validation/gap-check.ts'
import { estimateMissing, type Gap, type Grid, isAmount } from './grid.ts'

/** The profile's amount or mean over one interval, whatever its own intervals are; NaN unless it covers all of it. */
function profileOver(
  { times, lengths, values }: NumberColumns,
  start: number,
  length: number,
  holdsAmounts: boolean,
): number {
  const first = positionOf(times, start + 1) - 1
  if (times[first] === start && (lengths[first] === length || !lengths[first] || !length))
    return values[first] ?? Number.NaN
  let total = 0
  let covered = 0
  for (let at = Math.max(first, 0); (times[at] ?? Number.POSITIVE_INFINITY) < start + length; at++) {
    const [time = 0, own = 0, value = 0] = [times[at], lengths[at], values[at]]
    const overlap = Math.min(time + own, start + length) - Math.max(time, start)
    if (overlap <= 0) continue
    total += (value * overlap) / (holdsAmounts ? own : length)
    covered += overlap
  }
  return length > 0 && covered === length ? total : Number.NaN
}

/** What was measured within `window` of a gap, for each unit of the profile at the same times. */
function fittedFactor(grid: Grid, { from, to }: Gap, window: number, profileAt: (position: number) => number): number {
  const end = positionOf(grid.times, (grid.times[to - 1] ?? 0) + window + 1)
  let measured = 0
  let expected = 0
  for (let position = positionOf(grid.times, (grid.times[from] ?? 0) - window); position < end; position++) {
    const [value = Number.NaN, profile] = [grid.values[position], profileAt(position)]
    if (Number.isNaN(value + profile) || grid.qualities[position] !== MEASURED) continue
    measured += value
    expected += profile
  }
  return measured / expected
}

export class ReferenceProfile extends AbstractRule {
  static readonly description = "Fills gaps with another datasource's readings, scaled to this one"
  static readonly parameters = declare({
    datasource: { type: 'datasource', description: 'The datasource that holds the profile' },
    channel: { type: 'channel', required: false, description: 'Its channel; by default the source' },
    factor: { type: 'number', required: false, description: 'By default, the ratio of the two around each gap' },
    window: { type: 'duration', default: 'P7D', description: 'How far on each side of a gap that ratio is taken' },
    ...INTERVAL,
  })

  override apply(params?: object): Promise<RuleResult> {
    const {
      datasource,
      channel = sourceChannel(this),
      factor,
      interval,
      ...settings
    } = settingsOf(ReferenceProfile.parameters, params)
    const window = toMillis(settings.window)
    const margin = factor === undefined ? window : 0
    const holdsAmounts = isAmount(this, channel)
    return estimateMissing(this, {
      method: 'reference_profile',
      interval,
      margins: () => ({ before: margin, after: margin }),
      prepare: async (grid) => {
        // The same range for every datasource of the batch, so that the profile is read once.
        const range = { start: this.range.start - window, end: this.range.end + window }
        const frame = await this.timeseriesService.getLatest(datasource, channel, range)
        const profile = numberColumns(frame.get(channel).columns)
        const profileAt = (position: number): number =>
          profileOver(profile, grid.times[position] ?? 0, grid.lengths[position] ?? 0, holdsAmounts)
        return (gap) => {
          const scale = factor ?? fittedFactor(grid, gap, window, profileAt)
          return grid.times.subarray(gap.from, gap.to).map((_, at) => profileAt(gap.from + at) * scale)
        }
      },
    })
  }
}
