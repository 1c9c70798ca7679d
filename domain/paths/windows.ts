import { addDuration } from '../time/durations.ts'
import type { TimeRange } from '../time/instants.ts'
import { Zone } from '../time/zones.ts'
import type { Duration, Windowing } from './statements.ts'

/** `time` moved by a number of durations. Months are those of the UTC calendar, and the 31st becomes their last day. */
export function shift(time: number, { months, milliseconds }: Duration, count: number): number {
  if (months === 0) return time + milliseconds * count
  return addDuration(time, { months, days: 0, millis: milliseconds }, new Zone('UTC'), count)
}

export interface Window extends TimeRange {
  /** What the Time column shows. */
  label: number
}

function windowAt({ start, end, leftOpen, interval, step }: Windowing, index: number): Window {
  const from = shift(start, step, index)
  const reach = {
    months: step.months * index + interval.months,
    milliseconds: step.milliseconds * index + interval.milliseconds,
  }
  const to = Math.min(shift(start, reach, 1), end)
  return leftOpen ? { start: from + 1, end: to + 1, label: to } : { start: from, end: to, label: from }
}

export function countWindows({ start, end, step }: Windowing): number {
  if (step.months === 0) return Math.ceil((end - start) / step.milliseconds)
  let count = 0
  while (shift(start, step, count) < end) count++
  return count
}

/** The windows from position `from` up to `to`, in order of time. */
export function windowsOf(windowing: Windowing, from: number, to: number): Window[] {
  return Array.from({ length: to - from }, (_, index) => windowAt(windowing, from + index))
}
