import { rmSync } from 'node:fs'
import fc from 'fast-check'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { foldBlocks } from '../../../clickhouse/aggregation/fold-blocks.ts'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { dropExpired, erase } from '../../../clickhouse/paths/erase.ts'
import { compactBatch, surveyMonth, sweepRedundant } from '../../../clickhouse/readings/compact.ts'
import { readSeries } from '../../../clickhouse/readings/read-series.ts'
import { listChannels } from '../../../clickhouse/readings/survey.ts'
import { ChangeSet } from '../../../clickhouse/writes/change-set.ts'
import { commit } from '../../../clickhouse/writes/commit.ts'
import { ALL_TIME } from '../../../domain/time/instants.ts'
import { tempFolder } from '../../support/process.ts'

const HOUR = 3_600_000
const START = Date.UTC(2024, 0, 10)
const REMOVED = 3
const DATASOURCES = ['a', 'b', "c'\\", 'd', 'é']
const CHANNELS = ['x', 'y']

const folder = tempFolder()
let store
beforeAll(async () => {
  store = { db: await openDatabase({ folder }), wakeLive: async () => {} }
  await store.db.insert(
    'staged_members',
    DATASOURCES.map((datasource) => ({ stage: 'all', datasource, ...ALL_TIME })),
  )
})
afterAll(async () => {
  await store.db.close()
  rmSync(folder, { recursive: true, force: true })
})

const anyReading = fc.record({
  time: fc.integer({ min: 0, max: 17 }).map((slot) => START + slot * 4 * HOUR + (slot % 5 === 4 ? 7 : 0)),
  length: fc.constantFrom(0, HOUR, HOUR, 4 * HOUR),
  value: fc.integer({ min: -99, max: 99 }),
  quality: fc.constantFrom(0, 0, 1, 2, REMOVED),
  text: fc.constantFrom('', '', 'note'),
  attributes: fc.constantFrom('', '', '{"k":1}'),
})

const anyWrite = fc.record({
  datasource: fc.constantFrom(...DATASOURCES),
  channel: fc.constantFrom(...CHANNELS),
  writer: fc.constantFrom('outside', 'flow'),
  readings: fc.uniqueArray(anyReading, { minLength: 1, maxLength: 6, selector: ({ time }) => time }),
})

/** Writes whose versions are 1 to `count` in a shuffled order, so that many arrive after newer ones. */
function sampleWrites(seed, count) {
  return fc
    .sample(anyWrite, { seed, numRuns: count })
    .map((write, index) => ({ ...write, version: ((index * 37) % count) + 1 }))
}

async function write(namespace, writes) {
  const blocks = writes.flatMap(({ version, writer, readings, ...key }) => {
    const sorted = readings.toSorted((a, b) => a.time - b.time)
    const column = (name) => sorted.map((reading) => reading[name])
    const changes = new ChangeSet({ namespace, version, author: 'test' })
    const columns = {
      times: Float64Array.from(column('time')),
      lengths: Float64Array.from(column('length')),
      values: Float64Array.from(column('value')),
      qualities: Uint8Array.from(column('quality')),
      texts: column('text').some(Boolean) ? column('text') : undefined,
      attributes: column('attributes'),
    }
    changes.addReadings({ ...key, readings: columns }, writer)
    return changes.take().filter(({ target }) => target === 'reading_blocks')
  })
  await store.db.insertBytes('reading_blocks', 'RowBinary', Buffer.concat(blocks.map(({ payload }) => payload)))
}

function naiveRead(writes, asOf) {
  const standing = new Map()
  for (const { datasource, channel, version, readings } of writes.toSorted((a, b) => a.version - b.version)) {
    for (const reading of version <= asOf ? readings : [])
      standing.set(`${datasource} ${channel} ${reading.time}`, reading)
  }
  return [...standing]
    .filter(([, { quality }]) => quality !== REMOVED)
    .map(([key, { length, value, quality, text, attributes }]) =>
      [key, length, value, quality, text, attributes].join(),
    )
    .sort()
}

async function storedRead(namespace, asOf) {
  const query = { namespace, datasources: DATASOURCES, channels: CHANNELS, range: ALL_TIME, asOf }
  return (await readSeries(store.db, query)).series
    .flatMap(({ datasource, channel, readings: { times, lengths, values, qualities, texts, attributes } }) =>
      Array.from(times, (time, at) =>
        [
          `${datasource} ${channel} ${time}`,
          lengths[at],
          values[at],
          qualities[at],
          texts?.[at],
          attributes?.[at],
        ].join(),
      ),
    )
    .sort()
}

async function viewRead(namespace) {
  const sql = `SELECT concatWithSeparator(' ', datasource, channel, toString(toUnixTimestamp64Milli(time))), interval_ms,
    value, indexOf(['measured', 'estimated', 'incomplete'], quality) - 1, text, attributes
    FROM readings WHERE namespace = {namespace:String}`
  return (await store.db.rows(z.any(), sql, { namespace })).map((row) => Object.values(row).join()).sort()
}

/** The sum of channel x at each time, as an aggregation of all datasources reads it. */
async function foldedRead(namespace, asOf) {
  const sums = {}
  const add = (time, _length, value) => {
    sums[time] = (sums[time] ?? 0) + value
  }
  const addAll = ({ size, times, totals }, length) => {
    for (let slot = 0; slot < size; slot++) add(times[slot], length, totals[slot])
  }
  const slice = { stage: 'all', firstGroup: 0, endGroup: 1 }
  const query = {
    namespace,
    asOf,
    channel: 'x',
    method: 'sum',
    range: ALL_TIME,
    slice,
    members: { after: '', last: '\uffff' },
  }
  await foldBlocks(store.db, query, () => ({ add, addAll }))
  return sums
}

async function expectReads(namespace, writes, versions) {
  for (const asOf of versions) {
    const expected = naiveRead(writes, asOf)
    expect(await storedRead(namespace, asOf), `as of ${asOf}`).toEqual(expected)
    const sums = {}
    for (const [, time, value] of expected.map((line) => / x (\d+),\d+,(-?\d+)/.exec(line)).filter(Boolean)) {
      sums[time] = (sums[time] ?? 0) + Number(value)
    }
    expect(await foldedRead(namespace, asOf), `folded as of ${asOf}`).toEqual(sums)
  }
}

/** The database, with something happening before each write. That may return other SQL to run in its place. */
function interrupted(beforeWrite) {
  const { db } = store
  return {
    rows: (...args) => db.rows(...args),
    bytes: (...args) => db.bytes(...args),
    insertBytes: async (target, ...args) => {
      await beforeWrite(target)
      await db.insertBytes(target, ...args)
    },
    command: async (sql, parameters) => db.command((await beforeWrite(sql)) ?? sql, parameters),
  }
}

const monthOf = (namespace) => ({ namespace, month: 202401, openFrom: 65_000 })

async function compactMonth(db, compaction, limits = undefined) {
  let from = null
  do from = (await compactBatch(db, compaction, { from, limits })).next
  while (from)
}

async function crowdedDays(namespace) {
  const sql = `SELECT datasource FROM reading_blocks WHERE namespace = {namespace:String}
               GROUP BY datasource, channel, day, length HAVING count() > 1`
  return (await store.db.rows(z.unknown(), sql, { namespace })).length
}

test('leaves every read unchanged when it is killed at any step, and beside late writes', async () => {
  const namespace = 'killed'
  const waiting = sampleWrites(1, 160)
  const written = []
  const arrive = async (count) => {
    const writes = waiting.splice(0, count)
    written.push(...writes)
    await write(namespace, writes)
  }
  await arrive(70)
  for (const fatalWrite of [2, 4, 5, 6, 11]) {
    let writes = 0
    const db = interrupted(async () => {
      await arrive(1)
      if (++writes >= fatalWrite) throw new Error('killed')
    })
    await expect(compactMonth(db, monthOf(namespace), { blocks: 70, slots: 1000 })).rejects.toThrow('killed')
    await expectReads(namespace, written, [70, 160])
  }
  await sweepRedundant(store.db, monthOf(namespace))
  await expectReads(namespace, written, [1, 40, 100, 160])

  await arrive(waiting.length)
  expect(await crowdedDays(namespace)).toBeGreaterThan(10)
  expect(await viewRead(namespace)).toEqual(naiveRead(written, 160))
  const describeChannels = async () =>
    (await listChannels(store.db, { namespace, datasources: DATASOURCES })).map(({ slots: _, ...same }) => same)
  const channels = await describeChannels()
  // Two at once, as when an attempt outlives its timeout; then one that compacts what is already compacted.
  await Promise.all([1000, 150].map((slots) => compactMonth(store.db, monthOf(namespace), { blocks: 1000, slots })))
  await compactMonth(store.db, monthOf(namespace))
  const sweeping = sweepRedundant(store.db, monthOf(namespace))
  await expectReads(namespace, written, [20, 60, 120, 160])
  await sweeping

  await expectReads(
    namespace,
    written,
    Array.from({ length: 12 }, (_, index) => 6 + index * 14),
  )
  expect(await crowdedDays(namespace)).toBe(0)
  expect(await viewRead(namespace)).toEqual(naiveRead(written, 160))
  expect(await surveyMonth(store.db, monthOf(namespace))).toMatchObject([{ surplus: 0 }])
  expect(await describeChannels()).toEqual(channels)
})

const WRITES_OF_A_BATCH = 6
const deleteChannelX = (namespace) => {
  const deletion = { kind: 'deletePoints', patterns: [['root', 'meters', '*', 'x']], range: ALL_TIME }
  return erase(store, { namespace, author: 'test', change: namespace, deletion })
}
const isChannelY = ({ channel }) => channel === 'y'

test.for([1, 2, 3, 4, 5])(
  'brings nothing back and loses nothing if frozen before write %i until after a DELETE',
  async (frozenAt) => {
    const namespace = `frozen-${frozenAt}`
    const writes = sampleWrites(3, 30)
    await write(namespace, writes)
    let count = 0
    const db = interrupted(async () => {
      if (++count === frozenAt) await deleteChannelX(namespace)
    })
    const checkLock = async () => expect(count, 'the lock is lost').toBeLessThan(frozenAt)
    await Promise.allSettled([compactBatch(db, monthOf(namespace), { checkLock })])
    expect(count).toBe(frozenAt <= 2 ? 3 : WRITES_OF_A_BATCH)
    await sweepRedundant(store.db, monthOf(namespace))
    await expectReads(namespace, writes.filter(isChannelY), [15, 30])
    expect(await store.db.rows(z.unknown(), `SELECT 1 FROM staged_blocks WHERE namespace LIKE 'frozen%'`)).toEqual([])
  },
)

test('a DELETE waits for a write of compaction that ClickHouse has begun', async () => {
  const namespace = 'overtaken'
  const writes = sampleWrites(3, 30)
  await write(namespace, writes)
  const db = interrupted((sql) => (/^INSERT INTO reading_blocks/.test(sql) ? `${sql} AND NOT sleep(1.5)` : undefined))
  const compacting = compactBatch(db, monthOf(namespace))
  const begun = "SELECT 1 FROM system.processes WHERE query LIKE 'INSERT INTO reading_blocks%' AND elapsed > 0.1"
  await vi.waitUntil(async () => (await store.db.rows(z.unknown(), begun)).length > 0, { timeout: 60_000 })
  await Promise.all([deleteChannelX(namespace), compacting])
  await expectReads(namespace, writes.filter(isChannelY), [30])
})

test('publishes no stage of which another attempt has dropped a part', async () => {
  const namespace = 'halved'
  const writes = sampleWrites(3, 30)
  await write(namespace, writes)
  const db = interrupted(async (target) => {
    if (target.includes('EXCEPT')) await store.db.command(`ALTER TABLE staged_blocks DROP PARTITION '${namespace}'`)
  })
  await expect(compactBatch(db, monthOf(namespace))).rejects.toThrow('dropped')
  await expectReads(namespace, writes, [15])
})

test('leaves alone a day that is still growing', async () => {
  const compaction = { ...monthOf('growing'), openFrom: START / (24 * HOUR) + 1 }
  await write('growing', sampleWrites(2, 40))
  await compactMonth(store.db, compaction)
  const sql =
    "SELECT DISTINCT toString(day) AS text FROM reading_blocks WHERE namespace = 'growing' AND notEmpty(versions)"
  expect(await store.db.rows(z.unknown(), sql)).toEqual([{ text: '2024-01-10' }])
})

test('a TTL hides readings from the SQL view, and whole days of them leave the disk', async () => {
  const namespace = 'expiring'
  const cutoff = START + 30 * HOUR
  const readings = [0, 28, 32].map((hour) => ({
    time: START + hour * HOUR,
    length: 0,
    value: hour,
    quality: 0,
    attributes: '',
  }))
  const ids = ['root.kept.d', 'root.short.d', 'root.short', 'root.shorter.d']
  await write(
    namespace,
    ids.map((datasource) => ({ datasource, channel: 'x', version: 1, writer: 'outside', readings })),
  )
  const ttls = { 'root.kept': 0, 'root.short': Date.now() - cutoff, 'root.meters': 1 }
  await store.db.insert(
    'path_groups',
    Object.entries(ttls).map(([path, ttl]) => ({ namespace, path, ttl, version: 1, change: 'test' })),
  )
  const lines = async (sql) =>
    Buffer.from(await store.db.bytes(sql, { namespace }, 'TSV'))
      .toString()
      .trim()
      .split('\n')
  const perDatasource = (what, table) =>
    lines(
      `SELECT datasource, ${what} FROM ${table} WHERE namespace = {namespace:String} GROUP BY datasource ORDER BY datasource`,
    )
  expect(await perDatasource('sum(value)', 'readings')).toEqual([
    'root.kept.d\t60',
    'root.short\t32',
    'root.short.d\t32',
  ])
  await dropExpired(store.db, namespace)
  expect(await perDatasource('count()', 'reading_blocks')).toEqual([
    'root.kept.d\t2',
    'root.short\t1',
    'root.short.d\t1',
  ])
})

test('deleting a range takes it out of compacted blocks and of history, and nothing else', async () => {
  const namespace = 'erased'
  const writes = sampleWrites(3, 100)
  await write(namespace, writes)
  await compactMonth(store.db, monthOf(namespace))
  await sweepRedundant(store.db, monthOf(namespace))
  const changes = new ChangeSet({ namespace, version: 1, author: 'test' })
  const times = [START, START + 16 * HOUR + 7, START + 56 * HOUR + 7]
  changes.addRow('annotations', { datasource: 'a', channel: 'x', version: 1, times, data: ['0', '1', '2'] })
  await commit(store, changes)

  const range = { start: START + 16 * HOUR + 7, end: START + 56 * HOUR + 7 }
  const deletion = { kind: 'deletePoints', patterns: [['root', 'meters', '*', 'x']], range }
  await erase(store, { namespace, author: 'test', change: 'one', deletion })
  const isLeft = (channel, { time }) => channel !== 'x' || time < range.start || time >= range.end
  const left = writes.map((each) => ({
    ...each,
    readings: each.readings.filter((reading) => isLeft(each.channel, reading)),
  }))
  await expectReads(namespace, left, [15, 50, 85, 100])
  expect(await store.db.rows(z.unknown(), 'SELECT times, data FROM annotations')).toEqual([
    { times: [times[0], times[2]], data: ['0', '2'] },
  ])
})
