import { MEASURED } from '../../domain/readings/readings.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { type Series, StandardVee, testRule } from '../../rules/index.ts'
import type { Meter } from './meters.ts'

export const GAP_HOURS = [1, 3, 6, 24, 72, 168]

export const METHODS = ['standard_vee', 'linear interpolation', 'same time last week'] as const
export type Method = (typeof METHODS)[number]

export interface Errors {
  /** For each of GAP_HOURS, the mean absolute error as a share of the meter's mean, averaged over the meters. */
  byLength: Record<Method, number[]>
  /** Their mean. */
  overall: Record<Method, number>
  /** How far standard_vee's error is below that of the better other method. */
  gain: number
  /** By how much its estimates add up to more than the truth, as a share of the meter's mean. */
  bias: number
}

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length

function byMethod<Value>(valueFor: (method: Method) => Value): Record<Method, Value> {
  const [vee, linear, lastWeek] = METHODS
  return { [vee]: valueFor(vee), [linear]: valueFor(linear), [lastWeek]: valueFor(lastWeek) }
}

/** Measured readings for `hours` and one on each side, all of which the week before has too. */
function pickStretch({ readings }: Meter, hours: number, random: () => number): Series {
  const { times, lengths } = readings.columns
  for (let attempt = 0; attempt < 10_000; attempt++) {
    const position = Math.floor(random() * times.length)
    const [start = 0, step = 0] = [times[position], lengths[position]]
    const stretch = readings.slice(start, start + hours * HOUR + 2 * step)
    const isWhole =
      stretch.length === (hours * HOUR) / step + 2 && stretch.columns.qualities.every((code) => code === MEASURED)
    if (isWhole && stretch.every((_, time) => readings.has(time - 7 * DAY))) return stretch
  }
  throw new Error(`found no ${hours} complete hours`)
}

/** For one blanked stretch, each method's estimates minus the truth. */
async function deviations(
  meter: Meter,
  stretch: Series,
  params: Record<string, unknown>,
): Promise<Record<Method, number[]>> {
  const { readings, timezone } = meter
  const range = { start: stretch.times[1] ?? 0, end: stretch.times.at(-1) ?? 0 }
  const raw = readings.slice(null, range.start).merge(readings.slice(range.end))
  const { stored, message } = await testRule(StandardVee, { channels: { raw }, range, timezone, params })
  if (message) throw new Error(`${meter.name}: ${message}`)
  const [first = 0, last = 0] = [stretch.first(), stretch.last()]
  const estimators = {
    standard_vee: (time) => stored.get('clean').get(time),
    'linear interpolation': (_, position) => first + ((last - first) * (position + 1)) / (stretch.length - 1),
    'same time last week': (time) => readings.get(time - 7 * DAY),
  } satisfies Record<Method, (time: number, position: number) => number | undefined>
  const truth = stretch.slice(range).entries()
  return byMethod((method) =>
    truth.map(([time, value], position) => (estimators[method](time, position) ?? Number.NaN) - value),
  )
}

/** Blanks `gaps` random stretches of each length in each meter, one at a time, and estimates them. */
export async function measureErrors(
  meters: readonly Meter[],
  { gaps, seed = 2024, params = {} }: { gaps: number; seed?: number; params?: Record<string, unknown> },
): Promise<Errors> {
  let state = seed
  const random = (): number => {
    state = (state * 48271) % 2147483647
    return state / 2147483647
  }
  const trials: { hours: number; relative: Record<Method, number[]> }[] = []
  for (const meter of meters) {
    const usual = meter.readings.mean()
    for (const hours of GAP_HOURS) {
      for (let count = 0; count < gaps; count++) {
        const found = await deviations(meter, pickStretch(meter, hours, random), params)
        trials.push({ hours, relative: byMethod((method) => found[method].map((deviation) => deviation / usual)) })
      }
    }
  }
  const byLength = byMethod((method) =>
    GAP_HOURS.map((hours) =>
      mean(trials.filter((trial) => trial.hours === hours).map(({ relative }) => mean(relative[method].map(Math.abs)))),
    ),
  )
  const overall = byMethod((method) => mean(byLength[method]))
  return {
    byLength,
    overall,
    gain: 1 - overall.standard_vee / Math.min(overall['linear interpolation'], overall['same time last week']),
    bias: mean(trials.map(({ relative }) => mean(relative.standard_vee))),
  }
}

/** How many readings of undamaged meters standard_vee replaces, and how many it was given. */
export async function countReplaced(meters: readonly Meter[]): Promise<{ replaced: number; readings: number }> {
  const counts = { replaced: 0, readings: 0 }
  for (const { readings: raw, timezone } of meters) {
    const clean = (await testRule(StandardVee, { channels: { raw }, timezone })).stored.get('clean')
    counts.replaced += raw.filter((value, time) => clean.get(time) !== value).length
    counts.readings += raw.length
  }
  return counts
}
