import { HOUR } from '../../../domain/time/zones.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { Series } from '../../series/series.ts'
import { toMillis } from '../../series/time.ts'
import { classifierOf, destinationChannel, sourceChannel, withMargins, workingSeries } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'
import { unitConverter } from './units.ts'

export class PowerToEnergy extends AbstractRule {
  static readonly description = "Multiplies average power by each interval's length, in the units of the two channels"
  static readonly parameters = declare({
    max_hold: {
      type: 'duration',
      default: 'PT1H',
      description: 'An instant holds until the next one, if that comes within this time',
    },
  })

  override async apply(params?: object): Promise<RuleResult> {
    const maxHold = toMillis(settingsOf(PowerToEnergy.parameters, params).max_hold)
    const { unit } = classifierOf(this, sourceChannel(this))
    if (!/^[kmg]?(w|va|var)$/i.test(unit)) throw new RangeError(`the source's unit, "${unit}", is not one of power`)
    const convert = unitConverter(`${unit}h`, classifierOf(this, destinationChannel(this)).unit)
    const working = workingSeries(this)
    const margin = working.columns.lengths.includes(0) ? maxHold + 1 : 0
    const points = (await withMargins(this, working, sourceChannel(this), { before: margin, after: margin })).points()
    const energy = points.flatMap((point, position) => {
      const length = point.length || (points[position + 1]?.time ?? Number.POSITIVE_INFINITY) - point.time
      // The last instant before the range belongs to it too: until now, nothing said how long it held.
      const isInRange = point.time < this.range.end && point.time + length >= this.range.start
      return isInRange && (point.length > 0 || length <= maxHold)
        ? { ...point, length, value: convert((point.value * length) / HOUR) }
        : []
    })
    return new RuleResult(new Series(energy))
  }
}
