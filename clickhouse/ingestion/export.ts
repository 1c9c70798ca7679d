import type { Readings, SeriesKey } from '../../domain/readings/readings.ts'
import type { Database } from '../connection/database.ts'
import { readSeries, type SeriesQuery } from '../readings/read-series.ts'
import { countSlots, listChannels, walkSeries } from '../readings/survey.ts'

const SLOTS_AT_A_TIME = 250_000

export interface WalkedSeries extends SeriesKey {
  pieces: AsyncIterable<Readings>
}

async function* once(readings: Readings): AsyncIterable<Readings> {
  yield readings
}

/** The series of some datasources, in order. Small datasources share a query, and large ones are read in pieces. */
export async function* walkDatasources(
  db: Database,
  { channels: wanted, ...query }: Omit<SeriesQuery, 'channels'> & { channels: readonly string[] | undefined },
): AsyncIterable<WalkedSeries> {
  const stored = (await listChannels(db, query)).filter(({ id }) => wanted?.includes(id) ?? true)
  const channels = [...new Set(stored.map(({ id }) => id))]
  if (channels.length === 0) return
  const slots = await countSlots(db, { ...query, channels })
  const batches: { datasources: Set<string>; size: number }[] = []
  for (const datasource of query.datasources.filter((id) => slots.has(id))) {
    const [size = 0, last] = [slots.get(datasource), batches.at(-1)]
    if (last && last.size + size <= SLOTS_AT_A_TIME) {
      last.datasources.add(datasource)
      last.size += size
    } else batches.push({ datasources: new Set([datasource]), size })
  }
  for (const { datasources, size } of batches) {
    const loaded =
      size <= SLOTS_AT_A_TIME ? await readSeries(db, { ...query, datasources: [...datasources], channels }) : undefined
    for (const { datasource, id: channel } of stored.filter((each) => datasources.has(each.datasource))) {
      const pieces = loaded ? once(loaded.get(datasource, channel)) : walkSeries(db, { ...query, datasource, channel })
      yield { datasource, channel, pieces }
    }
  }
}
