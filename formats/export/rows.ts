import type { Readings, SeriesKey } from '../../domain/readings/readings.ts'
import { sliceReadings } from '../../domain/readings/readings.ts'
import { formatLength } from '../../domain/time/durations.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { HOUR, MINUTE, type Zone } from '../../domain/time/zones.ts'

const ROWS_AT_A_TIME = 5000

/** Some readings of one series, on their way out. */
export interface ExportPiece extends SeriesKey {
  unit: string
  readings: Readings
}

/** Writes a format. Times are written in `zone`, or else in UTC. */
export type ExportWriter = (
  pieces: AsyncIterable<ExportPiece>,
  zone: Zone | undefined,
) => AsyncIterable<Uint8Array | string>

/** Cuts pieces to a size that is written without holding up other requests. */
export async function* smallPieces(pieces: AsyncIterable<ExportPiece>): AsyncIterable<ExportPiece> {
  for await (const piece of pieces) {
    for (let from = 0; from < piece.readings.times.length; from += ROWS_AT_A_TIME) {
      yield { ...piece, readings: sliceReadings(piece.readings, from, from + ROWS_AT_A_TIME) }
    }
  }
}

/** RFC 3339 with the offset of `zone`, which keeps the two passes of a repeated hour apart. */
export function writeTime(instant: number, zone: Zone | undefined): string {
  if (!zone) return formatInstant(instant)
  const offset = Math.round(zone.offsetAt(instant) / MINUTE) * MINUTE
  const size = Math.abs(offset)
  const digits = [Math.floor(size / HOUR), (size % HOUR) / MINUTE].map((part) => String(part).padStart(2, '0'))
  return `${formatInstant(instant + offset).replace(/(?:\.000)?Z$/, '')}${offset < 0 ? '-' : '+'}${digits.join(':')}`
}

/** An interval's length as a duration that gives the same end in any zone; '' for an instant. */
export function writeLength(length: number): string {
  return length === 0 ? '' : formatLength(length)
}
