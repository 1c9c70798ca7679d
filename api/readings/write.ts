import { z } from 'zod'
import type { Database } from '../../clickhouse/connection/database.ts'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { getClassifier } from '../../clickhouse/definitions/definitions.ts'
import { displaceStored } from '../../clickhouse/readings/displace.ts'
import { usualLength } from '../../clickhouse/readings/survey.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import { readingsInputSchema, spacingOf, toReadings, withLengths } from '../../domain/readings/input.ts'
import type { SeriesKey } from '../../domain/readings/readings.ts'
import { durationOfLength, formatDuration, parseDuration } from '../../domain/time/durations.ts'
import { MINUTE, Zone } from '../../domain/time/zones.ts'
import type { Routes } from '../http/routes.ts'
import { SERIES_ROUTE } from './series.ts'

const LAST_RESORT = 15 * MINUTE

/**
 * The length that a write without `interval` most likely means: that of its series; else its own spacing, if three
 * readings show one; else that of the channel on other datasources. The answer states it.
 */
export async function inferLength(
  db: Database,
  series: SeriesKey & { namespace: string },
  times: Float64Array,
): Promise<number> {
  const near = times[0]
  const spacing = spacingOf(times)
  const own = await usualLength(db, { ...series, near })
  if (own !== undefined) return own
  if (spacing !== undefined && times.length > 2) return spacing
  const others = await usualLength(db, { ...series, datasource: undefined, near })
  return others !== undefined && (spacing ?? others) >= others ? others : (spacing ?? LAST_RESORT)
}

export function addReadingWriteRoute(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const response = z.object({
    count: z.int(),
    interval: z.string().nullable().describe('As given or inferred; null for instants'),
  })
  routes.add(
    {
      ...SERIES_ROUTE,
      method: 'post',
      path: `${SERIES_ROUTE.path}/readings`,
      role: 'write',
      summary: 'Store readings; the answer comes once they are on disk',
      body: readingsInputSchema,
      response,
      audited: false,
    },
    async ({ namespace, caller, params: { id, channel }, body }) => {
      const [datasource, { kind }, changes] = await Promise.all([
        getDatasource(db, { namespace, id }),
        getClassifier(db, { namespace, id: channel }),
        beginChanges(db, namespace, caller.id),
      ])
      const zone = new Zone(datasource.timezone)
      const series = { datasource: id, channel }
      const instants = toReadings(body.readings, zone)
      const inferred =
        kind === 'interval' && !body.interval ? await inferLength(db, { namespace, ...series }, instants.times) : 0
      const interval = parseDuration(body.interval ?? '') ?? durationOfLength(inferred)
      const readings = withLengths(instants, { kind, interval, zone })
      const writes = await displaceStored(db, { namespace, asOf: changes.version, writes: [{ ...series, readings }] })
      for (const write of writes) changes.addReadings(write, 'outside')
      await commit(services, changes)
      return {
        count: readings.times.length,
        interval: kind === 'interval' ? (body.interval ?? formatDuration(interval)) : null,
      }
    },
  )
}
