import { formatInstant } from '../../../domain/time/instants.ts'
import { DAY, HOUR, MINUTE } from '../../../domain/time/zones.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { checkOptions } from '../../framework/storage.ts'
import { isRecord } from '../../series/input.ts'
import { zoneNamed } from '../../series/time.ts'
import { HOLIDAYS, weekdaysWith } from '../calendar.ts'
import { hasSource } from '../control/store.ts'
import { declare, settingsOf } from '../settings.ts'
import { wholeBuckets } from './resample.ts'

const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun']
const MONTHS = Array.from({ length: 12 }, (_, month) => month + 1)

interface Period {
  channel: string
  /** Milliseconds since midnight. */
  from: number
  to: number
  days: unknown[]
  months: unknown[]
}

function periodOf(given: unknown, position: number): Period {
  const fail = (field: string, wanted: string): never => {
    throw new TypeError(`periods[${position}].${field}: must be ${wanted}`)
  }
  if (!isRecord(given) || typeof given.channel !== 'string') return fail('channel', 'the id of a channel')
  checkOptions(given, ['channel', 'from', 'to', 'days', 'months'])
  const clock = (field: string, fallback: string): number => {
    const text = String(given[field] ?? fallback)
    if (!/^(?:(?:[01]?\d|2[0-3]):[0-5]\d|24:00)$/.test(text)) fail(field, 'a clock time such as "07:00"')
    return Number(text.slice(0, -3)) * HOUR + Number(text.slice(-2)) * MINUTE
  }
  const subset = (field: string, all: unknown[]): unknown[] => {
    const list = given[field] ?? all
    return Array.isArray(list) && list.every((item) => all.includes(item))
      ? list
      : fail(field, `a list of ${all.join(', ')}`)
  }
  return {
    channel: given.channel,
    from: clock('from', '00:00'),
    to: clock('to', '24:00'),
    days: subset('days', WEEKDAYS),
    months: subset('months', MONTHS),
  }
}

export class TimeOfUse extends AbstractRule {
  static readonly description = 'Stores the total of each tariff period on its own channel'
  static readonly parameters = declare({
    periods: {
      type: 'array',
      description: 'Each is `{channel, from?, to?, days?, months?}`; the first that matches a reading gets it',
    },
    interval: { type: 'duration', default: 'P1D', description: 'What each total covers' },
    ...HOLIDAYS,
  })

  static check(params: object): void {
    settingsOf(TimeOfUse.parameters, params).periods.forEach(periodOf)
  }

  override async apply(params?: object): Promise<RuleResult> {
    const { interval, ...settings } = settingsOf(TimeOfUse.parameters, params)
    const { timezone } = this.datasource
    const periods = settings.periods.map(periodOf)
    const weekdayOf = weekdaysWith(settings.holidays)
    const zone = zoneNamed(timezone)
    const channelAt = (time: number): string => {
      const wall = zone.toWall(time)
      const clock = wall % DAY
      const day = WEEKDAYS[weekdayOf(Math.floor(wall / DAY))]
      const month = new Date(wall).getUTCMonth() + 1
      const period = periods.find(
        ({ from, to, days, months }) =>
          (from < to ? clock >= from && clock < to : clock >= from || clock < to) &&
          days.includes(day) &&
          months.includes(month),
      )
      if (!period)
        throw new RangeError(`no period holds ${formatInstant(time)}: end the list with one that has only a channel`)
      return period.channel
    }
    const series = await wholeBuckets(this, interval)
    const channels = series.points().map(({ time, length }) => {
      const channel = channelAt(time)
      // Each quarter-hour within it, and its last moment.
      for (let later = time + length - 1; later > time; later -= 15 * MINUTE) {
        if (channelAt(later) !== channel)
          throw new RangeError(`the reading at ${formatInstant(time)} spans two periods: resample it first`)
      }
      return channel
    })
    for (const channel of new Set(periods.map((period) => period.channel))) {
      const share = series.map((value, _, position) => (channels[position] === channel ? value : 0))
      this.storeTimeseries(share.resample(interval, 'sum', timezone), channel, { replace: hasSource(this) })
    }
    return new RuleResult()
  }
}
