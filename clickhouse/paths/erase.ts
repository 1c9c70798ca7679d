import { z } from 'zod'
import { covers, groupOf, METERS, pathOf } from '../../domain/paths/paths.ts'
import type { Deletion } from '../../domain/paths/statements.ts'
import { ALL_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { type Database, forIds } from '../connection/database.ts'
import { findDatasources } from '../datasources/datasources.ts'
import { UNUSED } from '../readings/encode-blocks.ts'
import { cutOffCompaction } from '../readings/staged-blocks.ts'
import { beginChanges, commit, type Store } from '../writes/commit.ts'
import { CUTOFF, groupRow, listGroups, loadExpiry } from './groups.ts'
import { BLOCK_TABLES, type Mutation, mutate } from './mutate.ts'
import { DEFAULT_COLUMNS, seriesSql } from './series.ts'

export interface Erasure {
  namespace: string
  author: string
  /** The same in every attempt. */
  change: string
  deletion: Deletion
}

const DATASOURCES_AT_A_TIME = 1000

const MARKED = 'erased_series WHERE change = {change:String}'
const OF_MARKED = `namespace = {namespace:String} AND (datasource, channel) IN (SELECT datasource, channel FROM ${MARKED})`

const MIDNIGHT = 'toInt64(toUInt16(day)) * 86400000'
const WHOLE_DAY = `${MIDNIGHT} >= {start:Int64} AND ${MIDNIGHT} + 86400000 <= {end:Int64}`
const TOUCHED_DAY = `${MIDNIGHT} < {end:Int64} AND ${MIDNIGHT} + 86400000 > {start:Int64}`
const inRange = (time: string): string => `(${time} >= {start:Int64} AND ${time} < {end:Int64})`

/** Drops the days that lie wholly in the range, and blanks the slots in range on the two days at its ends. */
function blockMutations(table: string, range: TimeRange): Mutation[] {
  if (range.start === ALL_TIME.start && range.end === ALL_TIME.end)
    return [{ table, action: 'DELETE', where: OF_MARKED }]
  const hit = inRange(`${MIDNIGHT} + if(step = 0, offsets[slot], first + (slot - 1) * step)`)
  const blanked = (column: string, blank: string, slots = `arrayEnumerate(${column})`): string =>
    `${column} = arrayMap(slot -> if(${hit}, ${blank}, ${column}[slot]), ${slots})`
  const columns = [
    blanked('qualities', String(UNUSED), 'range(1, slots + 1)'),
    blanked('scaled', '0'),
    blanked('floats', '0'),
    blanked('texts', "''"),
    blanked('attributes', "''"),
  ]
  return [
    { table, action: 'DELETE', where: `${OF_MARKED} AND ${WHOLE_DAY}` },
    { table, action: `UPDATE ${columns.join(', ')}`, where: `${OF_MARKED} AND ${TOUCHED_DAY} AND NOT (${WHOLE_DAY})` },
  ]
}

/** Takes out the annotations whose `time` meets a condition. */
function withoutAnnotations(where: string, isGone: string): Mutation {
  return {
    table: 'annotations',
    action: `UPDATE data = arrayFilter((item, time) -> NOT ${isGone}, data, times),
                    times = arrayFilter(time -> NOT ${isGone}, times)`,
    where: `${where} AND arrayExists(time -> ${isGone}, times)`,
  }
}

/** Those of `datasources` that are devices on which no series is left. */
async function emptiedDevices(db: Database, namespace: string, datasources: string[]): Promise<string[]> {
  const groups = new Set((await listGroups(db, { namespace })).map(({ path }) => path))
  return forIds(
    datasources.filter((id) => groupOf(id, groups) !== METERS),
    async (devices) => {
      const { sql, parameters } = seriesSql({ namespace, patterns: devices.map((id) => [...pathOf(id), '*']) })
      const rows = await db.rows(
        z.object({ id: z.string() }),
        `SELECT DISTINCT datasource AS id FROM (${sql})`,
        parameters,
      )
      const used = new Set(rows.map(({ id }) => id))
      return devices.filter((id) => !used.has(id))
    },
  )
}

/** Tells live aggregations what is gone, and deletes the datasources of the devices that are gone. */
async function announce(
  store: Store,
  { namespace, author, change, deletion }: Erasure,
  range: TimeRange,
): Promise<void> {
  const { db } = store
  for (let after = '', more = true; more; ) {
    const rows = await db.rows(
      z.object({ datasource: z.string(), channels: z.array(z.string()) }),
      `SELECT datasource, groupUniqArray(channel) AS channels FROM ${MARKED} AND datasource > {after:String}
       GROUP BY datasource ORDER BY datasource LIMIT ${DATASOURCES_AT_A_TIME}`,
      { change, after },
    )
    const changes = await beginChanges(db, namespace, author)
    for (const { datasource, channels } of rows) {
      for (const channel of channels) {
        changes.addRow('changes', { datasource, channel, ...range, version: changes.version, depth: 0 })
      }
    }
    const touched = deletion.kind === 'deletePoints' ? [] : rows.map(({ datasource }) => datasource)
    const ids = await emptiedDevices(db, namespace, touched)
    for (const device of (await findDatasources(db, { namespace, ids })).values()) {
      if (!device.virtual) changes.putDatasource({ ...device, deleted: true })
    }
    await commit(store, changes)
    after = rows.at(-1)?.datasource ?? ''
    more = rows.length === DATASOURCES_AT_A_TIME
  }
}

/** Removes readings with their history and annotations, and then what held them. Safe to repeat from any line. */
export async function erase(store: Store, erasure: Erasure): Promise<void> {
  const { db } = store
  const { namespace, author, change, deletion } = erasure
  const { kind, patterns } = deletion
  const range = kind === 'deletePoints' ? deletion.range : ALL_TIME
  await cutOffCompaction(db, namespace)
  const changes = await beginChanges(db, namespace, author)
  const scope = { namespace, change, asOf: changes.version }
  const { sql, parameters } = seriesSql({ ...scope, patterns, withDeleted: true })
  await db.command(`INSERT INTO erased_series SELECT {change:String}, datasource, channel FROM (${sql})`, parameters)

  const annotations: Mutation =
    kind === 'deletePoints'
      ? withoutAnnotations(OF_MARKED, inRange('time'))
      : { table: 'annotations', action: 'DELETE', where: OF_MARKED }
  const blocks = BLOCK_TABLES.flatMap((table) => blockMutations(table, range))
  await mutate(db, [...blocks, annotations], { namespace, change, ...range })
  if (kind !== 'deletePoints') {
    await db.command(
      `INSERT INTO path_series
       SELECT DISTINCT {namespace:String}, datasource, channel, {asOf:UInt64}, change, true, ${DEFAULT_COLUMNS}
       FROM ${MARKED}`,
      scope,
    )
  }
  await announce(store, erasure, range)
  for (const group of kind === 'deleteGroups' ? await listGroups(db, scope) : []) {
    if (!patterns.some((pattern) => covers(pattern, pathOf(group.path)))) continue
    changes.addRow('path_groups', { ...groupRow(group, true), change, version: changes.version })
  }
  await commit(store, changes)
  await db.command('ALTER TABLE erased_series DROP PARTITION {change:String}', { change })
}

/** Frees the disk of the days that have wholly expired. Readers hide the rest. */
export async function dropExpired(db: Database, namespace: string): Promise<void> {
  const expiry = await loadExpiry(db, namespace)
  if (!expiry) return
  const ours = 'namespace = {namespace:String}'
  const keptFrom = `intDiv(${CUTOFF}, 86400000) * 86400000`
  const blocks = BLOCK_TABLES.map((table) => ({
    table,
    action: 'DELETE',
    where: `${ours} AND ${MIDNIGHT} < ${keptFrom}`,
  }))
  await mutate(db, [...blocks, withoutAnnotations(ours, `(time < ${keptFrom})`)], { namespace, ...expiry.parameters })
}
