import { QUALITIES } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Zone } from '../../domain/time/zones.ts'
import { counted, formatNumber, formatRounded, formatSpan, formatWeekday } from '../layout/wording.ts'
import type { Trace } from '../plot/model.ts'
import { element } from './elements.ts'
import { holds, positionOf, readingAt, spanAt } from './lookup.ts'

/** One line on the readings that start in `range`. Only amounts per interval have a total. */
export function summarize(trace: Trace, range: TimeRange): string {
  const [from, to] = [positionOf(trace, range.start), positionOf(trace, range.end)]
  const values = trace.values.slice(from, to)
  if (values.length === 0) return 'no readings in view'
  const least = values.reduce((a, b) => Math.min(a, b))
  const most = values.reduce((a, b) => Math.max(a, b))
  const total = values.reduce((sum, value) => sum + value, 0)
  const qualities = trace.qualities.slice(from, to)
  const marked = QUALITIES.map((name, quality) => ({
    name,
    count: qualities.filter((each) => each === quality).length,
  }))
  const gaps = trace.gaps.filter(({ start, end }) => start < range.end && end > range.start).length
  const isAmount = trace.kind === 'interval' && trace.aggregation === 'sum'
  return [
    isAmount
      ? `total ${formatRounded(total)} ${trace.unit}`
      : `${formatRounded(least)} to ${formatRounded(most)} ${trace.unit}`,
    ...marked.slice(1).map(({ name, count }) => count > 0 && `${formatNumber(count)}\u00a0${name}`),
    gaps > 0 && counted(gaps, 'gap'),
  ]
    .filter(Boolean)
    .join(' · ')
}

export function swatch(fill: string): HTMLElement {
  const made = element('span', 'swatch')
  made.style.background = fill
  return made
}

/** The reading under the cursor, or else the gap. */
export function spanUnder(traces: Trace[], time: number): TimeRange | undefined {
  const spans = traces.flatMap((trace) => {
    const index = readingAt(trace, time)
    return index === undefined ? [] : [spanAt(trace, index)]
  })
  return spans[0] ?? traces.flatMap(({ gaps }) => gaps).find((gap) => holds(gap, time))
}

/** What each trace holds at `time`. */
export function describePoint(lines: { trace: Trace; stroke: string }[], time: number, zone: Zone): HTMLElement[] {
  const span = spanUnder(
    lines.map(({ trace }) => trace),
    time,
  )
  if (!span) return []
  const rows = lines.map(({ trace, stroke }) => {
    const index = readingAt(trace, time)
    const own = index === undefined ? undefined : spanAt(trace, index)
    const quality = QUALITIES[trace.qualities[index ?? -1] ?? 0] ?? 'measured'
    const notes = trace.notes.filter((note) => holds(note, time)).map(({ name }) => name)
    const words = new Set(quality === 'measured' ? notes : [quality, ...notes])
    if (own && own.start !== span.start) words.add(formatSpan(own.start, own.end, zone))
    const value = index === undefined ? 'no reading' : `${formatNumber(trace.values[index] ?? 0)} ${trace.unit}`
    const remarks = element('span', 'muted', [...words].join(', '))
    return element('div', 'row', swatch(stroke), `${trace.channel} `, element('strong', '', value), ' ', remarks)
  })
  return [
    element('div', 'muted', `${formatWeekday(span.start, zone)} ${formatSpan(span.start, span.end, zone)} `),
    ...rows,
  ]
}
