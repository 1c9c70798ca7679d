import { expect } from 'vitest'
import { Series, testRule } from '../../../rules/index.ts'

export const MONDAY = '2024-01-01T00:00:00Z'
export const HOUR = 3_600_000

/** Consecutive intervals; null is a gap. */
export function intervals(values, { start = MONDAY, interval = 'PT1H', timezone = 'UTC' } = {}) {
  return new Series({ start, interval, values, timezone }).dropMissing()
}

/** Instants by `HH:MM` or `HH:MM:SS` on MONDAY. */
export function instants(byClock) {
  return new Series(Object.entries(byClock).map(([clock, value]) => [`2024-01-01T${clock}Z`, value]))
}

export const clock = (time) => new Date(time).toISOString().slice(11, 16)

/** A series as `HH:MM value`, with the quality unless it is measured. */
export function table(series) {
  return series
    .points()
    .map(
      ({ time, value, quality }) =>
        `${clock(time)} ${Number(value.toFixed(6))}${quality === 'measured' ? '' : ` ${quality}`}`,
    )
}

/** Runs rules that must succeed. `clean` is their result, and `found` the clock times of one kind of annotation. */
export async function apply(rules, raw, given = {}) {
  const outcome = await testRule(rules, { ...given, channels: { raw, ...given.channels } })
  expect(outcome.message).toBeUndefined()
  const found = (name) => outcome.annotations.filter((each) => each.name === name).map(({ time }) => clock(time))
  return { ...outcome, clean: outcome.dataframe.get(given.destination ?? 'clean'), found }
}

export const repeat = (count, values) => Array.from({ length: count }, () => values).flat()
