import { z } from 'zod'
import { Refusal } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { formatProperty } from '../tags/filter.ts'
import { parseFilter, parseProperty } from '../tags/parse-filter.ts'
import { countdownSchema, timeSchema, timezoneSchema } from '../time/schemas.ts'
import { type Aggregation, singleAggregation } from './aggregation.ts'

const MAX_GROUP_BY = 8
const MAX_CHANNELS = 100

const listSchema = z.union([z.array(z.string()), z.string()], { error: 'must be a list or comma-separated text' })

export const aggregationRequestSchema = z.strictObject({
  vds_filter: z.string().describe('Which datasources are members, and when'),
  channel_list: listSchema,
  vds_id_template: idSchema.describe('The id of the result; {0}, {1} stand for the values of group_by'),
  group_by: listSchema.nullish().describe('tag.property pairs: one virtual datasource per combination of values'),
  flow_id: z.string().nullish().describe('A flow to run on each virtual datasource once it is stored'),
  countdown: countdownSchema.optional(),
  startDatetime: timeSchema.optional(),
  endDatetime: timeSchema.optional(),
  timezone: timezoneSchema.optional().describe("For the virtual datasources; by default their members' zone"),
  live: z.boolean().optional().describe('Follow later readings and tag changes'),
  dryRun: z.boolean().optional().describe('List the groups and store nothing'),
})

export type AggregationRequest = z.infer<typeof aggregationRequestSchema>

function itemsOf(list: string | string[] | null | undefined): string[] {
  if (typeof list !== 'string') return list ?? []
  return list.split(',').flatMap((item) => item.trim() || [])
}

export const PLACEHOLDER = /\{(\d+)\}/g

/** FNV-1a. It only has to tell apart the few aggregations that share a template. */
function digest(text: string): string {
  let hash = 0xcbf29ce484222325n
  for (const character of text)
    hash = BigInt.asUintN(64, (hash ^ BigInt(character.codePointAt(0) ?? 0)) * 0x100000001b3n)
  return hash.toString(36)
}

/** Checks all that needs no stored data. The same template, filter and `group_by` are the same aggregation. */
export function toAggregation(request: AggregationRequest): Aggregation {
  const { vds_filter: filter, vds_id_template: template } = request
  const tree = parseFilter(filter, 'vds_filter')
  const groupBy = itemsOf(request.group_by).map((item, index) =>
    formatProperty(parseProperty(item, `group_by[${index}]`)),
  )
  const channels = [...new Set(itemsOf(request.channel_list))]
  if (groupBy.length > MAX_GROUP_BY) throw new Refusal(`group_by: at most ${MAX_GROUP_BY} properties`)
  if (channels.length === 0 || channels.length > MAX_CHANNELS) {
    throw new Refusal(`channel_list: name 1 to ${MAX_CHANNELS} channels`)
  }
  for (const [placeholder, index] of template.matchAll(PLACEHOLDER)) {
    if (Number(index) < groupBy.length) continue
    throw new Refusal(
      `vds_id_template: ${placeholder} has no value; group_by has ${groupBy.length} entries, counted from 0`,
    )
  }
  return {
    ...singleAggregation(template, filter),
    id:
      groupBy.length === 0
        ? template
        : `${template.slice(0, 200)}~${digest(JSON.stringify([template, tree, groupBy]))}`,
    groupBy,
    channels,
    flowId: request.flow_id || null,
    timezone: request.timezone ?? null,
  }
}
