import { z } from 'zod'
import type { Headcount } from '../../domain/aggregation/headcount.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Database } from '../connection/database.ts'
import { RowWriter } from '../connection/row-binary.ts'

export interface MemberRange extends TimeRange {
  datasource: string
  group: number
}

/** The groups `[firstGroup, endGroup)` of one planned aggregation. */
export type GroupSlice = { stage: string; firstGroup: number; endGroup: number }

export const IN_SLICE =
  'stage = {stage:String} AND group_index >= {firstGroup:UInt32} AND group_index < {endGroup:UInt32}'

export function stageMembers(db: Database, stage: string, members: readonly MemberRange[]): Promise<void> {
  const out = new RowWriter()
  for (const { datasource, group, start, end } of members) {
    out.string(stage)
    out.string(datasource)
    out.uint32(group)
    out.uint64(start)
    out.uint64(end)
  }
  return db.insertBytes('staged_members', 'RowBinary', out.bytes())
}

export async function loadHeadcounts(db: Database, slice: GroupSlice): Promise<Map<number, Headcount>> {
  const rows = await db.rows(
    z.object({ group: z.number(), steps: z.array(z.tuple([z.number(), z.number()])) }),
    `SELECT group_index AS group, arrayZip(changes.1, changes.2) AS steps FROM (
       SELECT group_index, sumMap([start, end], [1, -1]) AS changes FROM staged_members
       WHERE ${IN_SLICE} GROUP BY group_index)`,
    slice,
  )
  return new Map(rows.map(({ group, steps }) => [group, steps]))
}

/** The members of one group in order of id, `limit` at a time. */
export async function* walkMembers(
  db: Database,
  { stage, group, limit }: { stage: string; group: number; limit: number },
): AsyncIterable<{ datasource: string; ranges: TimeRange[] }[]> {
  const rangeSchema = z.tuple([z.number(), z.number()]).transform(([start, end]) => ({ start, end }))
  for (let after = '', more = true; more; ) {
    const members = await db.rows(
      z.object({ datasource: z.string(), ranges: z.array(rangeSchema) }),
      `SELECT datasource, arraySort(groupArray((start, end))) AS ranges FROM staged_members
       WHERE stage = {stage:String} AND group_index = {group:UInt32} AND datasource > {after:String}
       GROUP BY datasource ORDER BY datasource LIMIT {limit:UInt32}`,
      { stage, group, after, limit },
    )
    yield members
    after = members.at(-1)?.datasource ?? ''
    more = members.length === limit
  }
}
