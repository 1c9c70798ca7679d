import { z } from 'zod'
import { DATASOURCE_COUNT, UNDESCRIBED_CHANNEL } from '../../domain/datasources/channels.ts'
import { type Datasource, newDatasource } from '../../domain/datasources/datasource.ts'
import { faultOfSeries, type Measurement } from '../../domain/events/measurements.ts'
import { CHANNELS } from '../../domain/kinds.ts'
import { displaceOverlapped, firstOverlap } from '../../domain/readings/overlaps.ts'
import {
  allocateReadings,
  overlayReadings,
  type Readings,
  type SeriesKey,
  type SeriesReadings,
  seriesIdOf,
  sliceReadings,
} from '../../domain/readings/readings.ts'
import { addDuration, bucketOf, type Duration, durationOfLength, isBucket } from '../../domain/time/durations.ts'
import { Zone } from '../../domain/time/zones.ts'
import { type Database, forIds } from '../connection/database.ts'
import { findDatasources } from '../datasources/datasources.ts'
import { loadClassifiers } from '../definitions/definitions.ts'
import { displaceStored } from '../readings/displace.ts'
import { usualLength } from '../readings/survey.ts'
import type { ChangeSet } from '../writes/change-set.ts'

export interface MeasuredSeries extends SeriesKey {
  /** In order of arrival. */
  measurements: Measurement[]
}

/** The interval length that each series has last had; for one that has had none, that of its channel. */
async function usualIntervals(db: Database, namespace: string, all: SeriesKey[]): Promise<Map<string, Duration>> {
  const channels = [...new Set(all.map(({ channel }) => channel))]
  const rows = await forIds(
    all.map(({ datasource }) => datasource),
    (datasources) =>
      db.rows(
        z.object({ datasource: z.string(), channel: z.string(), length: z.number() }),
        `SELECT datasource, channel, argMax(length, (day, version)) AS length FROM reading_blocks
         WHERE namespace = {namespace:String} AND channel IN {channels:Array(String)}
           AND datasource IN {datasources:Array(String)} AND length > 0
         GROUP BY datasource, channel`,
        { namespace, channels, datasources },
      ),
  )
  const intervals = new Map(rows.map((row) => [seriesIdOf(row), durationOfLength(row.length)]))
  const fresh = all.filter((series) => !intervals.has(seriesIdOf(series)))
  for (const channel of new Set(fresh.map((series) => series.channel))) {
    const length = await usualLength(db, { namespace, channel })
    for (const series of fresh)
      if (length && series.channel === channel) intervals.set(seriesIdOf(series), durationOfLength(length))
  }
  return intervals
}

/**
 * A guessed length would displace the neighbours that it overlaps. So a measurement takes its series' usual length
 * only where it starts such an interval, and else stays an instant.
 */
function lengthOf({ time, interval }: Measurement, usual: Duration | undefined, zones: readonly Zone[]): number {
  const [zone = new Zone('UTC')] = zones
  if (interval) return addDuration(time, interval, zone) - time
  if (!usual || !isBucket(usual)) return 0
  const bucket = zones.map((each) => bucketOf(time, usual, each)).find(({ start }) => start === time)
  return bucket ? bucket.end - time : 0
}

/** In order of time. The last to arrive wins at each time, and over any interval that it overlaps. */
function toReadings(measurements: readonly Measurement[], length: (measurement: Measurement) => number): Readings {
  const arrived = allocateReadings(measurements.length)
  for (const [index, measurement] of measurements.entries()) {
    arrived.times[index] = measurement.time
    arrived.values[index] = measurement.value
    arrived.lengths[index] = length(measurement)
  }
  return resolve(arrived)
}

function resolve(arrived: Readings): Readings {
  const readings = overlayReadings([arrived])
  if (firstOverlap(readings) === undefined) return readings
  const count = arrived.times.length
  const earlier = resolve(sliceReadings(arrived, 0, count >> 1))
  return overlayReadings([earlier, displaceOverlapped(earlier, resolve(sliceReadings(arrived, count >> 1, count)))])
}

function faultOf({ datasource, channel }: SeriesKey, stored: Datasource | undefined): string | undefined {
  if (channel === DATASOURCE_COUNT) return `the channel ${DATASOURCE_COUNT} is written only by aggregations`
  if (stored?.virtual && !stored.deleted) return `the datasource "${datasource}" is virtual`
  return faultOfSeries(datasource, channel)
}

/** Adds the readings to `changes`, with any datasource or channel that is missing. Returns the series that it refused. */
export async function addMeasurements<Series extends MeasuredSeries>(
  db: Database,
  changes: ChangeSet,
  all: readonly Series[],
): Promise<{ series: Series; fault: string }[]> {
  const { namespace } = changes
  const [datasources, classifiers] = await Promise.all([
    findDatasources(db, { namespace, ids: all.map(({ datasource }) => datasource), withDeleted: true }),
    loadClassifiers(db, { namespace, ids: all.map(({ channel }) => channel) }),
  ])
  const isInterval = ({ channel }: SeriesKey): boolean => classifiers.get(channel)?.kind === 'interval'
  const usual = await usualIntervals(db, namespace, all.filter(isInterval))
  const refused: { series: Series; fault: string }[] = []
  const writes: SeriesReadings[] = []
  for (const series of all) {
    const { datasource: id, channel, measurements } = series
    const stored = datasources.get(id)
    const fault = faultOf(series, stored)
    if (fault) {
      refused.push({ series, fault })
      continue
    }
    if (!stored || stored.deleted) {
      const created = { ...(stored ?? newDatasource(id)), virtual: null, deleted: false }
      changes.putDatasource(created, { appears: true, placeholder: !stored })
      datasources.set(id, created)
    }
    if (!classifiers.has(channel)) {
      changes.define(CHANNELS, channel, UNDESCRIBED_CHANNEL)
      classifiers.set(channel, UNDESCRIBED_CHANNEL)
    }
    const zones = isInterval(series) ? [new Zone(stored?.timezone ?? 'UTC'), new Zone('UTC')] : undefined
    const interval = usual.get(seriesIdOf(series))
    const readings = toReadings(measurements, (each) => (zones ? lengthOf(each, interval, zones) : 0))
    writes.push({ datasource: id, channel, readings })
  }
  for (const write of await displaceStored(db, { namespace, asOf: changes.version - 1, writes }))
    changes.addReadings(write, 'outside')
  return refused
}
