import { z } from 'zod'
import { path } from '../../client/client.ts'
import { assertEqual } from '../measure.ts'
import { type Fleet, START } from './fleet.ts'
import type { Arena } from './load.ts'

/* Totals cannot show a value at the wrong time, so some meters are also compared point by point. */

const METERS_SAMPLED = 100
const FINDINGS = ['gap', 'negative', 'spike']

const annotationSchema = z.object({ time: z.string(), name: z.string() })

// From the start of the fleet's month, so that the tolerance of the comparison is far less than a millisecond.
const offsetOf = (time: string): number => Date.parse(time) - START
const OFFSET = `epoch_ms(ts) - ${START}`

function sampleOf(fleet: Fleet): { ids: string[]; condition: string } {
  const ids = Array.from({ length: METERS_SAMPLED }, (_, index) =>
    fleet.idOf(Math.floor((index * fleet.meters) / METERS_SAMPLED)),
  )
  return { ids, condition: `meter IN ('${ids.join("', '")}')` }
}

/** Compares the times and values of `channel` with DuckDB's `table`. */
export async function checkReadings({ product, python, fleet }: Arena, channel: string, table: string): Promise<void> {
  const { ids, condition } = sampleOf(fleet)
  const ours: number[] = []
  for (const id of ids) {
    for (const { time, value } of await product.readings(id, channel)) ours.push(offsetOf(time), value)
  }
  const theirs = await python.numbers(`SELECT ${OFFSET}, value FROM ${table} WHERE ${condition} ORDER BY meter, ts`)
  assertEqual(`The sampled ${table}`, ours, theirs)
}

/** Compares the times of each kind of finding with those that pandas wrote. */
export async function checkFindings({ product, python, fleet }: Arena): Promise<void> {
  const { ids, condition } = sampleOf(fleet)
  const found: z.infer<typeof annotationSchema>[] = []
  for (const id of ids)
    found.push(...(await product.client.list(annotationSchema, path`/v1/datasources/${id}/channels/raw/annotations`)))
  for (const kind of FINDINGS) {
    assertEqual(
      `The annotations named ${kind}`,
      found.filter(({ name }) => name === kind).map(({ time }) => offsetOf(time)),
      await python.numbers(
        `SELECT ${OFFSET} FROM annotations WHERE ${condition} AND name = '${kind}' ORDER BY meter, ts`,
      ),
    )
  }
}
