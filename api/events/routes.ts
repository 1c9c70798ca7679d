import { z } from 'zod'
import { getDefinition } from '../../clickhouse/definitions/definitions.ts'
import { readState } from '../../clickhouse/events/commits.ts'
import { listRuleLogs, placeSchema } from '../../clickhouse/events/records.ts'
import { SEVERITIES, severitySchema } from '../../domain/events/definitions.ts'
import { STATE } from '../../domain/events/engine.ts'
import { parsePayload } from '../../domain/events/messages.ts'
import { idSchema } from '../../domain/ids.ts'
import { EVENT_RULES } from '../../domain/kinds.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { addEventMessageRoutes, placeOf } from './messages.ts'
import { addParameterRoutes } from './parameters.ts'
import { EVENTS_TAG as tag } from './resources.ts'

/** Each value is saved in a list, which is empty for nil. */
const savedSchema = z.record(z.string(), z.array(z.unknown()).catch([]))

export function addEventRoutes(routes: Routes): void {
  const { db } = routes.services
  const ofRule = { method: 'get', tag, role: 'read', params: z.object({ id: idSchema }) } as const
  addParameterRoutes(routes)
  addEventMessageRoutes(routes)

  routes.add(
    {
      ...ofRule,
      path: '/v1/event-rules/{id}/variables',
      summary: "Get an event rule's persistent variables, as last committed",
      response: z.record(z.string(), z.unknown()),
    },
    async ({ namespace, params: { id } }) => {
      await getDefinition(db, EVENT_RULES, { namespace, id })
      const key = STATE.variables + id
      const saved = savedSchema
        .catch({})
        .parse(parsePayload((await readState(db, { namespace, keys: [key] })).get(key) ?? '{}'))
      return Object.fromEntries(Object.entries(saved).map(([name, [value = null]]) => [name, value]))
    },
  )

  routes.add(
    {
      ...ofRule,
      path: '/v1/event-rules/{id}/logs',
      summary: "List an event rule's log lines and errors of the last 30 days, newest first",
      query: z.object({ severity: severitySchema.default('TRACE').describe('The least to list'), ...pageQuery() }),
      response: pageSchema(z.object({ time: z.string(), severity: z.string(), message: z.string() })),
    },
    async ({ namespace, params: { id }, query: { severity: least, limit, cursor } }) => {
      const severities = SEVERITIES.slice(SEVERITIES.indexOf(least))
      const before = decodeCursor(placeSchema, cursor)
      const rows = await listRuleLogs(db, { namespace, rule: id, severities, before, limit: limit + 1 })
      if (rows.length === 0 && !before) await getDefinition(db, EVENT_RULES, { namespace, id })
      return pageOf(rows, {
        limit,
        present: ({ time, severity, message }) => ({ time: formatInstant(time), severity, message }),
        positionOf: (row) => placeOf(row),
      })
    },
  )
}
