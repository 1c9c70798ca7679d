import { z } from 'zod'
import { formatInstant } from '../time/instants.ts'
import { QUALITIES, REMOVED, type Readings } from './readings.ts'

export const presentedReadingSchema = z.object({
  time: z.string(),
  value: z.union([z.number(), z.string()]).nullable().describe('Text only in a text series of the path catalog'),
  quality: z.enum(QUALITIES),
  attributes: z.record(z.string(), z.unknown()).optional().describe('Present only where the reading has some'),
  text: z.string().optional().describe('The exact digits of an integer that `value` has to round'),
  end: z.string().optional().describe('The end of the interval, on request'),
})

export type PresentedReading = z.infer<typeof presentedReadingSchema>

/** Readings as JSON shows them. A removal has a null value. */
export function presentReadings(readings: Readings, { withEnds = false } = {}): PresentedReading[] {
  const { times, lengths, values, qualities, texts, attributes } = readings
  return Array.from(times, (time, index) => {
    const quality = qualities[index] ?? 0
    const value = values[index] ?? 0
    const text = texts?.[index] ?? ''
    const reading: PresentedReading = { time: formatInstant(time), value, quality: QUALITIES[quality] ?? 'measured' }
    if (quality === REMOVED) reading.value = null
    else if (Number.isNaN(value)) reading.value = text
    else if (text && text !== String(value)) reading.text = text
    if (attributes?.[index]) reading.attributes = JSON.parse(attributes[index])
    if (withEnds) reading.end = formatInstant(time + (lengths[index] ?? 0))
    return reading
  })
}
