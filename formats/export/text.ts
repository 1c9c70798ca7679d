import { presentReadings } from '../../domain/readings/present.ts'
import { QUALITIES } from '../../domain/readings/readings.ts'
import type { Zone } from '../../domain/time/zones.ts'
import { csvCell } from '../csv-cells.ts'
import { type ExportPiece, writeLength, writeTime } from './rows.ts'

/** The plain layout, so that an export can be ingested as it is. */
export async function* writeCsv(pieces: AsyncIterable<ExportPiece>, zone: Zone | undefined): AsyncIterable<string> {
  let text = 'datasource,channel,timestamp,value,unit,quality,interval\n'
  for await (const { datasource, channel, unit, readings } of pieces) {
    const { times, values, qualities, lengths, texts } = readings
    const [series, unitCell] = [`${csvCell(datasource)},${csvCell(channel)}`, csvCell(unit)]
    for (const [index, time] of times.entries()) {
      const [number = 0, exact = ''] = [values[index], texts?.[index]]
      const value = Number.isNaN(number) ? csvCell(exact) : exact || number
      const quality = QUALITIES[qualities[index] ?? 0]
      const interval = writeLength(lengths[index] ?? 0)
      text += `${series},${writeTime(time, zone)},${value},${unitCell},${quality},${interval}\n`
    }
    yield text
    text = ''
  }
  yield text
}

/** One array with a reading to a line. */
export async function* writeJson(pieces: AsyncIterable<ExportPiece>, zone: Zone | undefined): AsyncIterable<string> {
  let separator = '[\n'
  for await (const { datasource, channel, unit, readings } of pieces) {
    const rows = presentReadings(readings).map(({ time: _, value, ...rest }, index) => {
      const timestamp = writeTime(readings.times[index] ?? 0, zone)
      const interval = writeLength(readings.lengths[index] ?? 0)
      return JSON.stringify({ datasource, channel, timestamp, value, unit, ...rest, interval: interval || null })
    })
    yield separator + rows.join(',\n')
    separator = ',\n'
  }
  yield separator === '[\n' ? '[]\n' : '\n]\n'
}
