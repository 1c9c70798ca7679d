import { z } from 'zod'
import { findMembers, requireVirtual } from '../../clickhouse/aggregation/membership.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { getClassifier, type Scope } from '../../clickhouse/definitions/definitions.ts'
import { resolveVersions } from '../../clickhouse/readings/decode-blocks.ts'
import { readBlocks, readSeries } from '../../clickhouse/readings/read-series.ts'
import { Explanation } from '../../domain/aggregation/explanation.ts'
import { aggregationMethodSchema } from '../../domain/datasources/channels.ts'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { QUALITIES, REMOVED } from '../../domain/readings/readings.ts'
import { END_OF_TIME, formatInstant, parseInstant, type TimeRange } from '../../domain/time/instants.ts'
import { intersect } from '../../domain/time/ranges.ts'
import { timeSchema } from '../../domain/time/schemas.ts'
import { HOUR, Zone } from '../../domain/time/zones.ts'
import type { Routes } from '../http/routes.ts'
import { SERIES_ROUTE } from '../readings/series.ts'

const MEMBERS_LISTED = 10_000

const qualitySchema = z.enum(QUALITIES)

const response = z.object({
  time: z.string(),
  end: z.string(),
  value: z.number().nullable().describe('As stored; null if there is no point'),
  quality: qualitySchema.nullable(),
  aggregation: aggregationMethodSchema,
  members: z
    .array(z.object({ datasource: z.string(), value: z.number(), quality: qualitySchema, readings: z.int() }))
    .describe(`The first ${MEMBERS_LISTED}, with the values that the stored point was made from`),
  missing: z.array(z.string()).describe('Members without a reading for the interval, or for a part of it'),
  memberCount: z.int(),
  missingCount: z.int(),
  stale: z.boolean().describe('Whether readings or tags have changed so that aggregating again would change the point'),
  currentValue: z.number().nullable().describe('What aggregating again would give'),
})

interface Point extends TimeRange {
  value: number
  quality: number
  version: number
}

interface Question extends Scope {
  datasource: Datasource
  channel: string
}

/** The stored point whose interval holds `time`. */
async function findPoint(
  db: Database,
  { namespace, datasource, channel }: Question,
  time: number,
): Promise<Point | undefined> {
  const longest = datasource.virtual?.resolutions.find((each) => each.channel === channel)?.length ?? 0
  const range = { start: time - longest - HOUR, end: time + 1 }
  const [series] = await readBlocks(db, { namespace, datasources: [datasource.id], channels: [channel], range })
  const { times, lengths, values, qualities, versions } = resolveVersions(series?.blocks ?? [])
  const index = times.findLastIndex(
    (start, at) => qualities[at] !== REMOVED && start <= time && time < start + (lengths[at] || 1),
  )
  const start = times[index]
  if (start === undefined) return undefined
  return {
    start,
    end: start + (lengths[index] ?? 0),
    value: values[index] ?? 0,
    quality: qualities[index] ?? 0,
    version: versions[index] ?? 0,
  }
}

async function explain(db: Database, question: Question, { start, end }: TimeRange): Promise<Explanation> {
  const { namespace, asOf, datasource, channel } = question
  const { aggregation } = await getClassifier(db, { namespace, asOf, id: channel })
  const range = { start, end: Math.max(end, start + 1) }
  const mixed =
    end > start && (datasource.virtual?.resolutions.some((each) => each.channel === channel && each.mixed) ?? false)
  const explanation = new Explanation(aggregation, range, mixed)
  for await (const page of findMembers(db, question)) {
    const members = page.filter(({ ranges }) => intersect(ranges, [range]).length > 0)
    const series = await readSeries(db, {
      namespace,
      asOf,
      range,
      channels: [channel],
      datasources: members.map(({ id }) => id),
    })
    for (const { id, ranges } of members) explanation.addMember(id, series.get(id, channel), ranges)
  }
  return explanation
}

/** Sums of the same values in another order may differ in their last digits. */
function agrees({ value, quality }: Explanation, point: Point | undefined): boolean {
  if (!point || value === null) return !point && value === null
  return quality === point.quality && Math.abs(value - point.value) <= 1e-11 * Math.max(Math.abs(value), 1)
}

export function addExplainRoute(routes: Routes): void {
  const { db } = routes.services
  const summary = 'List the members and values behind one point of a virtual datasource'
  routes.add(
    {
      ...SERIES_ROUTE,
      tag: 'Aggregations',
      method: 'get',
      path: `${SERIES_ROUTE.path}/explain`,
      role: 'read',
      summary,
      query: z.object({ time: timeSchema }),
      response,
    },
    async ({ namespace, params: { id, channel }, query }) => {
      const [datasource, { aggregation }] = await Promise.all([
        getDatasource(db, { namespace, id }),
        getClassifier(db, { namespace, id: channel }),
      ])
      const { channels } = requireVirtual(datasource)
      if (!channels.includes(channel))
        throw new Refusal(
          `channel "${channel}" of "${id}" is not aggregated from members, as are: ${channels.join(', ')}`,
          { status: 409 },
        )
      const time = parseInstant(query.time, new Zone(datasource.timezone))
      if (time < 0 || time >= END_OF_TIME) throw new Refusal('time: is not between 1970 and 2148')
      const question = { namespace, datasource, channel }
      const point = await findPoint(db, question, time)
      const span = point ?? { start: time, end: time }
      const current = await explain(db, question, span)
      const stale = !agrees(current, point)

      let shown = current
      if (point && stale) {
        const asOf = point.version
        const then = await getDatasource(db, { namespace, id, asOf, withDeleted: true })
        if (then.virtual) shown = await explain(db, { ...question, datasource: then, asOf }, span)
      }
      const frozen = time < (datasource.virtual?.validFrom ?? 0)
      return {
        time: formatInstant(span.start),
        end: formatInstant(span.end),
        value: point?.value ?? null,
        quality: QUALITIES[point?.quality ?? -1] ?? null,
        aggregation,
        members: shown.contributions
          .slice(0, MEMBERS_LISTED)
          .map((each) => ({ ...each, quality: QUALITIES[each.quality] ?? 'measured' })),
        missing: shown.missing.slice(0, MEMBERS_LISTED),
        memberCount: shown.contributions.length,
        missingCount: shown.missing.length,
        stale: stale && !frozen,
        currentValue: frozen ? (point?.value ?? null) : current.value,
      }
    },
  )
}
