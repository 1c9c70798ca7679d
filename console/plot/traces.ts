import { z } from 'zod'
import { DATASOURCE_COUNT } from '../../domain/datasources/channels.ts'
import type { PresentedReading } from '../../domain/readings/present.ts'
import { QUALITIES } from '../../domain/readings/readings.ts'
import { durationOfLength, formatDuration } from '../../domain/time/durations.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { formatElapsed } from '../layout/wording.ts'
import type { Note, Panel, Trace } from './model.ts'

export const annotationSchema = z.object({
  time: z.string(),
  name: z.string(),
  rule: z.string(),
  data: z.record(z.string(), z.unknown()),
})

type Annotation = z.infer<typeof annotationSchema>
type Heading = Pick<Trace, 'channel' | 'unit' | 'kind' | 'aggregation' | 'isSource' | 'explainable'>

/** The share of steps that must be about equal for instants to count as regular. */
const REGULAR = 0.8

const median = (values: number[]): number => Float64Array.from(values).sort()[values.length >> 1] ?? 0

/** Intervals say where they end. Instants have gaps only if they otherwise come at a steady pace. */
function findGaps(times: number[], lengths: number[], step: number): TimeRange[] {
  const steps = times.slice(1).map((time, index) => time - (times[index] ?? 0))
  const isSteady = steps.filter((each) => Math.abs(each - step) <= step / 8).length >= REGULAR * steps.length
  return steps.flatMap((distance, index) => {
    const [time = 0, length = 0] = [times[index], lengths[index]]
    const isGap = length > 0 ? distance > length : isSteady && distance > 1.5 * step
    return isGap ? [{ start: time + (length || step), end: time + distance }] : []
  })
}

function toNotes(annotations: readonly Annotation[], step: number): Note[] {
  const notes: Note[] = []
  const latest = new Map<string, Note>()
  for (const { time, name, rule, data } of annotations) {
    const [start, key] = [Date.parse(time), JSON.stringify([name, rule])]
    const open = latest.get(key)
    if (open && start <= open.end + step / 8) {
      open.end = start + step
      open.count++
    } else {
      const note = { start, end: start + step, name, rule, data, count: 1 }
      notes.push(note)
      latest.set(key, note)
    }
  }
  return notes
}

/** Readings that hold text are left out. */
export function toTrace(
  heading: Heading,
  readings: readonly PresentedReading[],
  annotations: readonly Annotation[] = [],
): Trace {
  const numeric = readings.filter(({ value }) => typeof value === 'number')
  const times = numeric.map(({ time }) => Date.parse(time))
  const lengths = numeric.map(({ time, end = time }, index) => {
    const next = end === numeric[index + 1]?.time ? times[index + 1] : undefined
    return (next ?? Date.parse(end)) - (times[index] ?? 0)
  })
  const step = median(lengths) || median(times.slice(1).map((time, index) => time - (times[index] ?? 0)))
  return {
    ...heading,
    times,
    lengths,
    step,
    values: numeric.map(({ value }) => Number(value)),
    qualities: numeric.map(({ quality }) => QUALITIES.indexOf(quality)),
    gaps: findGaps(times, lengths, step),
    notes: toNotes(annotations, step),
  }
}

const PERIOD_NAMES = new Map(Object.entries({ PT1H: 'hour', P1D: 'day', P1M: 'month', P3M: 'quarter', P12M: 'year' }))

function titleOf({ channel, unit, kind, aggregation, step }: Trace): string {
  if (channel === DATASOURCE_COUNT) return 'Members'
  if (kind !== 'interval') return unit ? `${unit}, ${kind}` : kind
  const period = PERIOD_NAMES.get(formatDuration(durationOfLength(step))) ?? formatElapsed(step)
  return `${unit || 'Value'}${aggregation === 'sum' ? '' : `, ${aggregation}`} per ${period}`
}

/** Channels share a panel when their numbers mean the same: a day's kWh would flatten a quarter-hour's. */
export function toPanels(traces: readonly Trace[]): Panel[] {
  const rank = (trace: Trace): number => (trace.channel === DATASOURCE_COUNT ? Number.MAX_SAFE_INTEGER : trace.step)
  const ordered = traces
    .filter(({ times }) => times.length > 0)
    .sort((a, b) => rank(a) - rank(b) || Number(b.isSource) - Number(a.isSource))
  const titles = [...new Set(ordered.map(titleOf))]
  return titles.map((title) => ({ title, traces: ordered.filter((trace) => titleOf(trace) === title) }))
}
