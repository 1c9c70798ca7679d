import { DAY } from '../../../domain/time/zones.ts'
import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { STATISTICS } from '../../series/statistics.ts'
import { toMillis } from '../../series/time.ts'
import { dayType, HOLIDAYS, weekdaysWith } from '../calendar.ts'
import { declare, settingsOf } from '../settings.ts'
import { INTERVAL } from '../validation/gap-check.ts'
import { clockTables } from './clock-table.ts'
import { estimateMissing } from './grid.ts'

export class SimilarDays extends AbstractRule {
  static readonly description =
    'Fills gaps with the mean of what was measured at the same clock time on the nearest like days'
  static readonly parameters = declare({
    days: { type: 'integer', default: 3, minimum: 1, description: 'How many days to average, at most' },
    match: {
      type: 'string',
      default: 'day_type',
      choices: ['day_type', 'weekday'],
      description: '`day_type` (working day, Saturday, Sunday) or `weekday`',
    },
    window: { type: 'duration', default: 'P28D', description: 'How far to look' },
    past_only: { type: 'boolean', default: false, description: 'Leaves out later days' },
    ...HOLIDAYS,
    ...INTERVAL,
  })

  override apply(params?: object): Promise<RuleResult> {
    const { days, match, window, past_only, holidays, interval } = settingsOf(SimilarDays.parameters, params)
    const weekdayOf = weekdaysWith(holidays)
    const kindOf = (day: number): number => (match === 'weekday' ? weekdayOf(day) : dayType(weekdayOf(day)))
    const reach = Math.ceil(toMillis(window) / DAY)
    const offsets = Array.from({ length: reach }, (_, at) => (past_only ? [-at - 1] : [-at - 1, at + 1])).flat()
    return estimateMissing(this, {
      method: 'similar_days',
      interval,
      margins: () => ({ before: (reach + 1) * DAY, after: past_only ? 0 : (reach + 1) * DAY }),
      prepare: (grid) => {
        const tableFor = clockTables(grid)
        return (gap) => {
          const table = tableFor(gap)
          if (!table) return undefined
          return grid.times.subarray(gap.from, gap.to).map((_, at) => {
            const slot = table.slotOf(gap.from + at)
            const day = table.firstDay + Math.floor(slot / table.slotsPerDay)
            const alike = offsets
              .filter((offset) => kindOf(day + offset) === kindOf(day))
              .map((offset) => table.values[slot + offset * table.slotsPerDay] ?? Number.NaN)
              .filter((value) => !Number.isNaN(value))
            return STATISTICS.mean(new Float64Array(alike.slice(0, days))) * table.scaleOf(gap.from + at)
          })
        }
      },
    })
  }
}
