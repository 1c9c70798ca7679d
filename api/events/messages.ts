import { z } from 'zod'
import { readMark } from '../../clickhouse/events/marks.ts'
import { listPublished, listRecords, type Place, placeSchema } from '../../clickhouse/events/records.ts'
import { Refusal } from '../../domain/errors.ts'
import { parseCursor, STATE } from '../../domain/events/engine.ts'
import { MAX_PAYLOAD_BYTES, parsePayload, toBytes } from '../../domain/events/messages.ts'
import { filterSchema, patternOf, RECORD_KINDS, topicSchema } from '../../domain/events/topics.ts'
import { idSchema } from '../../domain/ids.ts'
import { formatInstant, parseRange } from '../../domain/time/instants.ts'
import { timeSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { EVENTS_TAG as tag } from './resources.ts'
import { awaitState } from './wait.ts'

export const placeOf = ({ version, position }: Place): Place => ({ version, position })

const messageSchema = z.object({
  topic: z.string(),
  payload: z.unknown(),
  time: z.string(),
  rule: z.string().nullable().describe('The rule that published it'),
})

function presentMessage(row: {
  topic: string
  payload: string
  time: number
  rule: string
}): z.infer<typeof messageSchema> {
  const { topic, payload, time, rule } = row
  return { topic, payload: parsePayload(toBytes(payload)), time: formatInstant(time), rule: rule || null }
}

function addPublishRoute(routes: Routes): void {
  const { services } = routes
  const body = z
    .strictObject({
      topic: topicSchema,
      payload: z.unknown().optional().describe('Sent as JSON'),
      text: z.string().optional().describe('Sent as it is, in place of `payload`'),
    })
    .refine(({ payload, text }) => (payload === undefined) !== (text === undefined), 'give either payload or text')
  routes.add(
    {
      method: 'post',
      path: '/v1/events/messages',
      tag,
      role: 'write',
      summary: 'Publish one message, to the rules and to the brokers; the answer comes once it is on disk',
      query: z.object({
        wait: z.coerce.number().min(0).max(300).default(30).describe('Seconds to wait for the rules to deal with it'),
      }),
      body,
      response: z.object({ processed: z.boolean().describe('Whether all that it led to is stored by now') }),
      audited: false,
    },
    async ({ namespace, query: { wait }, body: { topic, payload: value, text } }) => {
      const payload = toBytes(text ?? JSON.stringify(value))
      if (payload.length > MAX_PAYLOAD_BYTES)
        throw new Refusal(`payload: must be at most ${MAX_PAYLOAD_BYTES} bytes`, { status: 413 })
      const { stream, sequence } = await services.events.intake.add(namespace, { origin: 'http', topic, payload })
      const awaited = { namespace, key: STATE.settled + stream, timeoutMs: wait * 1000 }
      return {
        processed:
          wait > 0 && (await awaitState(services, awaited, (cursor) => parseCursor(cursor).sequence > sequence)),
      }
    },
  )
}

export function addEventMessageRoutes(routes: Routes): void {
  const { db } = routes.services
  const listing = { method: 'get', tag, role: 'read' } as const
  addPublishRoute(routes)

  routes.add(
    {
      ...listing,
      path: '/v1/events/messages',
      summary: 'List what rules and this API have published in the last hour, newest first',
      query: z.object({ topic: filterSchema.default('#'), rule: idSchema.optional(), ...pageQuery() }),
      response: pageSchema(messageSchema),
    },
    async ({ namespace, query: { topic, rule, limit, cursor } }) => {
      const before = decodeCursor(placeSchema, cursor)
      const rows = await listPublished(db, { namespace, pattern: patternOf(topic), rule, before, limit: limit + 1 })
      return pageOf(rows, { limit, present: (row) => presentMessage(row), positionOf: (row) => placeOf(row) })
    },
  )

  routes.add(
    {
      ...listing,
      path: '/v1/events/broker',
      summary: 'Say whether the outside broker is connected',
      response: z.object({ connected: z.boolean(), reason: z.string().nullable() }),
    },
    async ({ namespace }) => {
      const fault =
        (await readMark(db, { namespace, name: 'bridge' }))?.value ?? 'MQTT_URL is not set for this namespace'
      return { connected: fault === '', reason: fault || null }
    },
  )

  routes.add(
    {
      ...listing,
      path: '/v1/events/{kind}',
      summary:
        "List devices' alerts, logs, tasks and the like, newest first; of measurements, those that are no readings",
      params: z.object({ kind: z.enum(RECORD_KINDS) }),
      query: z.object({
        device: z.string().optional(),
        id: z.string().optional(),
        start: timeSchema.optional(),
        end: timeSchema.optional(),
        latest: flagSchema.describe('Only the last of each device and id'),
        ...pageQuery(),
      }),
      response: pageSchema(messageSchema.extend({ device: z.string(), id: z.string() })),
    },
    async ({ namespace, params: { kind }, query: { limit, cursor, ...query } }) => {
      const selection = { ...query, ...parseRange(query, new Zone('UTC')), before: decodeCursor(placeSchema, cursor) }
      const rows = await listRecords(db, { namespace, kind, ...selection, limit: limit + 1 })
      return pageOf(rows, {
        limit,
        present: (row) => ({ device: row.device, id: row.id, ...presentMessage(row) }),
        positionOf: (row) => placeOf(row),
      })
    },
  )
}
