import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources } from '../../clickhouse/datasources/datasources.ts'
import { loadExpiry } from '../../clickhouse/paths/groups.ts'
import { findDeclared, provideFor } from '../../clickhouse/paths/series.ts'
import { displaceStored } from '../../clickhouse/readings/displace.ts'
import { readSeries } from '../../clickhouse/readings/read-series.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import { SqlError } from '../../domain/paths/errors.ts'
import { datasourceOf, isUnderMeters, spell, textOf } from '../../domain/paths/paths.ts'
import type { Schema } from '../../domain/paths/series.ts'
import type { Insert, Literal } from '../../domain/paths/statements.ts'
import { inferType, valueFor } from '../../domain/paths/values.ts'
import { lengthsAt } from '../../domain/readings/input.ts'
import { firstOverlap } from '../../domain/readings/overlaps.ts'
import {
  allocateReadings,
  overlayReadings,
  pickReadings,
  positionOf,
  type Readings,
  type SeriesKey,
  type SeriesReadings,
  spanOf,
} from '../../domain/readings/readings.ts'
import { durationOfLength, formatDuration } from '../../domain/time/durations.ts'
import { END_OF_TIME, formatInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import { inferLength } from '../readings/write.ts'
import type { Session } from './session.ts'

const MAX_NAMED_FAILURES = 5

type Declared = Map<string, Schema & SeriesKey>

function readingsOf(times: readonly number[], literals: readonly Literal[], schema: Schema): Readings {
  const readings = allocateReadings(times.length)
  const texts: string[] = []
  const given: number[] = []
  readings.times.set(times)
  for (const [index, literal] of literals.entries()) {
    if (literal.kind === 'null') continue
    const value = valueFor(literal, schema.type)
    if (value === undefined) {
      const written = literal.kind === 'text' ? `the text '${literal.text.slice(0, 40)}'` : literal.text.slice(0, 40)
      throw new SqlError('value', `${written} is not a value of the type ${schema.type}`)
    }
    given.push(index)
    readings.values[index] = typeof value === 'string' ? Number.NaN : Number(value)
    if (typeof value === 'bigint' || Number.isNaN(readings.values[index])) texts[index] = String(value)
  }
  return overlayReadings([pickReadings({ ...readings, texts: texts.length > 0 ? texts : undefined }, given)])
}

/** Gives the points on an interval channel their lengths, and refuses any that would push another reading out. */
async function asIntervals(db: Database, namespace: string, write: SeriesReadings, asOf: number): Promise<void> {
  const { datasource, channel, readings } = write
  const query = { namespace, datasources: [datasource], channels: [channel], range: spanOf(readings) }
  const usual = durationOfLength(await inferLength(db, { namespace, datasource, channel }, readings.times))
  const stored = (await readSeries(db, query)).get(datasource, channel)
  const { timezone = 'UTC' } = (await findDatasources(db, { namespace, ids: [datasource] })).get(datasource) ?? {}
  readings.lengths.set(lengthsAt(readings.times, usual, new Zone(timezone)))
  for (const [index, time] of readings.times.entries()) {
    const position = positionOf(stored.times, time)
    if (stored.times[position] === time) readings.lengths[index] = stored.lengths[position] ?? 0
  }
  const [completed] = await displaceStored(db, { namespace, asOf, writes: [write] })
  if (firstOverlap(readings) !== undefined || completed?.readings.times.length !== readings.times.length) {
    const overlap = `channel "${channel}" holds intervals of ${formatDuration(usual)}, and this one would overlap another`
    throw new SqlError('value', `${overlap}; give the start of an interval, or use a channel of the kind gauge`)
  }
}

/** The series that the columns name, by name and by alias, creating those that are new. */
async function declare(
  session: Session,
  { device, columns }: Insert,
  failures: Map<string, SqlError>,
): Promise<Declared> {
  const { services, lock, namespace, caller } = session
  const find = async (): Promise<Declared> => {
    const query = { namespace, datasource: datasourceOf(device), nodes: columns.map(({ node }) => node) }
    const found = await findDeclared(services.db, query)
    return new Map(
      found.flatMap((series) => [[series.alias, series] as const, [spell(series.channel), series] as const]),
    )
  }
  // Such a device may be no place of that datasource, which only the catalog can tell.
  const isDoubtful = isUnderMeters(device) && (device.length !== 3 || datasourceOf(device).startsWith('root.'))
  const known: Declared = isDoubtful ? new Map() : await find()
  const missing = columns.filter(({ node, values }) => !known.has(node) && values.some(({ kind }) => kind !== 'null'))
  if (missing.length === 0) return known
  await Promise.all(
    missing.map(async ({ node, values }) => {
      const type = inferType(values)
      const rejection = await lock.change(namespace, caller.id, [
        { kind: 'ensureSeries', path: [...device, node], type },
      ])
      if (rejection) failures.set(node, new SqlError(rejection.fault, rejection.message))
    }),
  )
  return find()
}

async function checkTimes({ services, namespace }: Session, { device, times }: Insert): Promise<void> {
  const outside = times.find((time) => time < 0 || time >= END_OF_TIME)
  if (outside !== undefined) {
    throw new SqlError('value', `the time ${outside} is not from 1970 to 2148, in milliseconds since 1970`)
  }
  const cutoff = (await loadExpiry(services.db, namespace))?.cutoffOf(datasourceOf(device)) ?? 0
  const expired = times.find((time) => time < cutoff)
  if (expired !== undefined) {
    throw new SqlError(
      'expired',
      `the time ${expired} is out of TTL: points before ${formatInstant(cutoff)} have expired`,
    )
  }
}

/** Stores the columns that fit their series, and then refuses those that do not. */
export async function insert(session: Session, statement: Insert): Promise<void> {
  const { services, namespace, caller } = session
  const { db } = services
  await checkTimes(session, statement)
  const failures = new Map<string, SqlError>()
  const declared = await declare(session, statement, failures)
  const columns = statement.columns.flatMap(({ node, values }) => {
    const series = declared.get(node)
    const isEmpty = values.every(({ kind }) => kind === 'null')
    if (!series && !isEmpty && !failures.has(node)) failures.set(node, new SqlError('missing', 'it has been deleted'))
    return series && !isEmpty && !failures.has(node) ? [{ node, values, series }] : []
  })
  const named = new Set<string>()
  for (const { node, series } of columns) {
    if (named.has(series.channel))
      throw new SqlError('invalid', `${textOf([...statement.device, node])} is named twice`)
    named.add(series.channel)
  }

  const changes = await beginChanges(db, namespace, caller.id)
  const intervalChannels = await provideFor(
    db,
    changes,
    columns.map(({ series }) => series),
  )
  for (const { node, values, series } of columns) {
    try {
      const write = { ...series, readings: readingsOf(statement.times, values, series) }
      if (intervalChannels.has(series.channel)) await asIntervals(db, namespace, write, changes.version)
      changes.addReadings(write, 'outside')
    } catch (error) {
      if (!(error instanceof SqlError)) throw error
      failures.set(node, error)
    }
  }
  await commit(services, changes)

  const [first] = failures.values()
  if (!first) return
  const causes = [...failures].slice(0, MAX_NAMED_FAILURES).map(([node, { message }]) => `${node}: ${message}`)
  const others = failures.size < statement.columns.length ? '; the other columns were stored' : ''
  const subject = `${failures.size} of ${statement.columns.length} columns of ${textOf(statement.device)}`
  throw new SqlError(first.fault, `could not insert ${subject} (${causes.join('; ')})${others}`)
}
