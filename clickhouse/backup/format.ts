import { z } from 'zod'
import { RowWriter } from '../connection/row-binary.ts'

// A backup is gzip of SIGNATURE and records. A record is two RowBinary strings: a table's name and one of its rows in
// RowBinary. The first record is HEAD, with JSON, and the last is END.
export const SIGNATURE = 'Meterloom backup 1\n'
export const HEAD = '#head'
export const END = '#end'

export const headSchema = z.object({
  createdAt: z.string(),
  /** Those that had been applied, and so the layout of the rows. */
  migrations: z.array(z.string()),
  /** Schedules that were paused or resumed against what their definition says. */
  pauses: z.array(z.object({ namespace: z.string(), id: z.string(), paused: z.boolean() })),
})

export type Head = z.infer<typeof headSchema>

export function encodeRecord(name: string, text: string): Uint8Array {
  const out = new RowWriter()
  out.string(name)
  out.string(text)
  return out.bytes()
}
