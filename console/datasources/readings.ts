import { z } from 'zod'
import { presentedReadingSchema } from '../../domain/readings/present.ts'
import { formatInstant, parseInstant, type TimeRange } from '../../domain/time/instants.ts'
import { DAY, type Zone } from '../../domain/time/zones.ts'
import { type Api, ApiProblem, asRefusedInput } from '../api.ts'
import { formatDay, formatNumber, formatTime } from '../layout/wording.ts'
import { path, type Query } from '../links.ts'
import type { Trace } from '../plot/model.ts'
import { annotationSchema, toTrace } from '../plot/traces.ts'
import type { Datasource } from './shapes.ts'

/** How much is plotted unless dates are given. */
const USUAL_SPAN = 400 * DAY

export const channelSchema = z.object({
  id: z.string(),
  unit: z.string().default(''),
  description: z.string().optional(),
  kind: z.string().default('interval'),
  aggregation: z.string().default('sum'),
  isSource: z.boolean(),
  start: z.string(),
  end: z.string(),
})

export type Channel = z.infer<typeof channelSchema>

const readingsSchema = z.object({
  readings: z.array(presentedReadingSchema.extend({ coverage: z.number().optional() })),
  nextCursor: z.string().nullable(),
})

/** What the form above the plot says. `from` and `to` are local days, both included. */
export type Selection = Partial<Record<'from' | 'to' | 'bucket' | 'asOf' | 'time', string>>

export interface Loaded {
  traces: Trace[]
  /** What the plot leaves out, and why. */
  warnings: string[]
}

export function boundsOf({ from, to }: Selection, zone: Zone): Partial<TimeRange> {
  return {
    start: from ? parseInstant(from, zone, 'From') : undefined,
    end: to ? zone.startOfDay(parseInstant(to, zone, 'To') + 1.5 * DAY) : undefined,
  }
}

export function queryOf({ start, end }: Partial<TimeRange>, { asOf }: Selection): Query {
  return {
    start: start === undefined ? '' : formatInstant(start),
    end: end === undefined ? '' : formatInstant(end),
    asOf,
  }
}

/** Without a first day, a long history is cut to its latest part, or to the part around the point asked for. */
function chooseBounds(channels: Channel[], selection: Selection, zone: Zone): Partial<TimeRange> & { cut?: number } {
  const bounds = boundsOf(selection, zone)
  if (selection.from || selection.bucket) return bounds
  const last = Math.max(...channels.map(({ end }) => Date.parse(end)))
  const wanted = selection.time ? parseInstant(selection.time, zone) + USUAL_SPAN / 2 : last
  const start = zone.startOfDay(Math.min(bounds.end ?? last, wanted, last) - USUAL_SPAN)
  return channels.some((channel) => Date.parse(channel.start) < start - DAY) ? { ...bounds, start, cut: start } : bounds
}

export async function loadTraces(
  api: Api,
  {
    datasource,
    channels,
    selection,
    zone,
  }: { datasource: Datasource; channels: Channel[]; selection: Selection; zone: Zone },
): Promise<Loaded> {
  if (channels.length === 0) return { traces: [], warnings: [] }
  const { cut, ...bounds } = chooseBounds(channels, selection, zone)
  const query = queryOf(bounds, selection)
  const { bucket } = selection
  const warnings = cut ? [`Readings before ${formatDay(cut, zone)} are not shown. Set “From” to see them.`] : []

  const load = async ({ id, unit, kind, aggregation, isSource }: Channel): Promise<Trace[]> => {
    const route = path`/v1/datasources/${datasource.id}/channels/${id}`
    const [found, annotations] = await Promise.all([
      api.get(readingsSchema, `${route}/readings`, { ...query, bucket, details: true }).catch(asRefusedInput),
      bucket ? undefined : api.page(annotationSchema, `${route}/annotations`, query).catch(asRefusedInput),
    ])
    if (found instanceof ApiProblem) {
      warnings.push(`${id} is not shown (${found.message}).`)
      return []
    }
    const { readings, nextCursor } = found
    if (nextCursor) {
      const last = formatTime(Date.parse(readings.at(-1)?.time ?? ''), zone)
      const advice = 'Choose other dates or a coarser resolution for the rest.'
      warnings.push(`${id} is shown up to ${last}, its first ${formatNumber(readings.length)} readings. ${advice}`)
    }
    if (readings.some(({ value }) => typeof value === 'string')) warnings.push(`${id} holds text; download it as CSV.`)
    // A day that lacks hours must not pass for a whole day.
    for (const reading of readings) if ((reading.coverage ?? 1) < 1) reading.quality = 'incomplete'
    const explainable = datasource.channels.includes(id) && !bucket && !selection.asOf
    const heading = { channel: id, unit, kind, aggregation, isSource, explainable }
    return [toTrace(heading, readings, annotations instanceof ApiProblem ? [] : annotations?.items)]
  }
  return { traces: (await Promise.all(channels.map(load))).flat(), warnings }
}
