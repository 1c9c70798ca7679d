import { z } from 'zod'
import { getDefinition } from '../../clickhouse/definitions/definitions.ts'
import { saveTargets } from '../../clickhouse/runs/targets.ts'
import { resolveTick } from '../../clickhouse/schedules/requests.ts'
import { Refusal } from '../../domain/errors.ts'
import { idSchema } from '../../domain/ids.ts'
import { SCHEDULES } from '../../domain/kinds.ts'
import { cronSchema, parseCron } from '../../domain/schedules/cron.ts'
import { listFireTimes } from '../../domain/schedules/fire-times.ts'
import { authorOf, MAX_BACKFILL_TICKS, type Schedule } from '../../domain/schedules/schedule.ts'
import { formatInstant, parseInstant, parseRange } from '../../domain/time/instants.ts'
import { timeSchema, timezoneSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import { stateOf, stateSchema, syncSchedule } from './resource.ts'

const tag = 'Schedules'
const action = { tag, method: 'post', role: 'write', params: z.object({ id: idSchema }) } as const
const starting = { ...action, status: 202, response: acceptedSchema } as const

/** Runs that a schedule starts are its own, whoever asked; the audit event has the key. */
function asSchedule(call: Call<{ id: string }>): Call {
  return { ...call, caller: { ...call.caller, id: authorOf(call.params.id) } }
}

function addFireTimesRoute(routes: Routes): void {
  const query = z.object({
    cron: cronSchema,
    timezone: timezoneSchema.default('UTC'),
    after: timeSchema.optional().describe('Now if absent'),
    limit: z.coerce.number().int().min(1).max(1000).default(10),
  })
  const response = z.object({ fireTimes: z.array(z.string()) })
  routes.add(
    {
      tag,
      method: 'get',
      path: '/v1/fire-times',
      role: 'read',
      summary: 'When a cron expression fires',
      query,
      response,
    },
    async (call) => {
      const { cron, timezone, limit } = call.query
      const zone = new Zone(timezone)
      const after =
        call.query.after === undefined ? Date.now() : Math.max(parseInstant(call.query.after, zone, 'after'), 0)
      return { fireTimes: listFireTimes(parseCron(cron), zone, { after, limit }).map(formatInstant) }
    },
  )
}

export function addScheduleRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const load = async ({ namespace, params: { id } }: Call<{ id: string }>): Promise<Schedule> =>
    (await getDefinition(db, SCHEDULES, { namespace, id })).body

  for (const [verb, paused, summary] of [
    ['pause', true, 'Pause a schedule'],
    ['resume', false, 'Resume a schedule; the ticks in between are not made up for'],
  ] as const) {
    routes.add({ ...action, path: `/v1/schedules/{id}/${verb}`, summary, response: stateSchema }, async (call) => {
      const subject = { services, namespace: call.namespace, id: call.params.id }
      const schedule = await load(call)
      await syncSchedule(subject, { ...schedule, paused })
      return { ...(await stateOf(subject, schedule)), paused }
    })
  }

  routes.add(
    { ...starting, path: '/v1/schedules/{id}/run', summary: 'Run a schedule now, even a paused one' },
    async (call) => {
      const { fields, targets } = await resolveTick(db, call.namespace, await load(call), Date.now())
      const run = await startRun(services, asSchedule(call), {
        fields,
        subject: call.params.id,
        prepare: (run) => saveTargets(db, run, targets),
      })
      return { runId: run.id }
    },
  )

  const body = z.strictObject({ start: timeSchema, end: timeSchema })
  routes.add(
    {
      ...starting,
      path: '/v1/schedules/{id}/backfill',
      summary: 'Run a schedule for each of its ticks in a range, in order',
      body,
    },
    async (call) => {
      const scheduleId = call.params.id
      const { cron, timezone = 'UTC' } = await load(call)
      const zone = new Zone(timezone)
      const { start, end } = parseRange(call.body, zone)
      const times = listFireTimes(parseCron(cron), zone, { after: start - 1, end, limit: MAX_BACKFILL_TICKS + 1 })
      if (times.length > MAX_BACKFILL_TICKS)
        throw new Refusal(`the range holds more than ${MAX_BACKFILL_TICKS} ticks; backfill it in parts`)
      const fields = {
        kind: 'backfill',
        summary: `Backfill ${scheduleId}: ${times.length} ticks`,
        request: { scheduleId, times },
      }
      return { runId: (await startRun(services, asSchedule(call), { fields, subject: scheduleId })).id }
    },
  )

  addFireTimesRoute(routes)
}
