import { z } from 'zod'
import type { AnnotationWrite } from '../../domain/flows/execution.ts'
import type { Annotation } from '../../domain/readings/annotations.ts'
import { type Database, LATEST, type Row } from '../connection/database.ts'
import type { OneSeriesQuery } from './survey.ts'

export function annotationRow(write: AnnotationWrite, source: { flow: string; origin: string; position: number }): Row {
  return {
    ...source,
    datasource: write.datasource,
    channel: write.channel,
    name: write.name,
    rule: write.rule,
    sequence_index: write.sequenceIndex,
    replace_start: write.replaces?.start ?? 0,
    replace_end: write.replaces?.end ?? 0,
    times: write.items.map(({ time }) => time),
    data: write.items.map(({ data }) => JSON.stringify(data)),
  }
}

const rowSchema = z.object({
  name: z.string(),
  rule: z.string(),
  flow: z.string(),
  sequenceIndex: z.number(),
  version: z.number(),
  replaceStart: z.number(),
  replaceEnd: z.number(),
  items: z.array(z.tuple([z.number(), z.string()])),
})

type AnnotationRow = z.infer<typeof rowSchema>

function voids(row: AnnotationRow, earlier: AnnotationRow, time: number): boolean {
  if (earlier.version >= row.version || time < row.replaceStart || time >= row.replaceEnd) return false
  // What was stored without replacing anything was meant to accumulate.
  return row.name !== '' || (earlier.rule === row.rule && earlier.flow === row.flow && earlier.replaceEnd > 0)
}

/** The annotations that stand in a range, by time, name and rule. */
export async function readAnnotations(db: Database, query: OneSeriesQuery): Promise<Annotation[]> {
  const { namespace, datasource, channel, range, asOf = LATEST } = query
  const rows = await db.rows(
    rowSchema,
    `SELECT name, rule, flow, sequence_index AS sequenceIndex, version,
            replace_start AS replaceStart, replace_end AS replaceEnd,
            arrayFilter(item -> item.1 >= {start:Int64} AND item.1 < {end:Int64}, arrayZip(times, data)) AS items
     FROM annotations
     WHERE namespace = {namespace:String} AND datasource = {datasource:String} AND channel IN ('', {channel:String})
       AND version <= {asOf:UInt64}
       AND (notEmpty(items) OR (replace_start < {end:Int64} AND replace_end > {start:Int64}))
     ORDER BY version, origin, position`,
    { namespace, datasource, channel, asOf, ...range },
  )
  type Standing = { row: AnnotationRow; data: string }
  const byName = new Map<string, Map<number, Standing>>()
  for (const row of rows) {
    const key = `${row.name}\0${row.rule}`
    const standing = byName.get(key) ?? new Map<number, Standing>()
    byName.set(key, standing)
    for (const candidates of row.name === '' ? byName.values() : [standing]) {
      for (const [time, earlier] of candidates) if (voids(row, earlier.row, time)) candidates.delete(time)
    }
    for (const [time, data] of row.items) standing.set(time, { row, data })
  }
  return [...byName.keys()]
    .sort()
    .flatMap((key) => [...(byName.get(key) ?? [])])
    .map(([time, { row, data }]) => ({
      time,
      name: row.name,
      rule: row.rule,
      sequenceIndex: row.sequenceIndex,
      data: JSON.parse(data),
    }))
    .sort((a, b) => a.time - b.time)
}
