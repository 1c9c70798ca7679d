import { z } from 'zod'
import { resolveTick } from '../../clickhouse/schedules/requests.ts'
import { isFinalRefusal, Refusal } from '../../domain/errors.ts'
import { FLOWS, SCHEDULES } from '../../domain/kinds.ts'
import { temporalZoneName } from '../../domain/schedules/calendars.ts'
import { parseCron } from '../../domain/schedules/cron.ts'
import { listFireTimes } from '../../domain/schedules/fire-times.ts'
import type { Schedule } from '../../domain/schedules/schedule.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Reference, Resource, Subject } from '../definitions/resource.ts'
import { deleteTimer, putTimer, type TimerKey, withTimer } from './temporal-schedule.ts'

const TIMES_SHOWN = 10

export const stateSchema = z.object({
  paused: z.boolean(),
  nextFireTimes: z.array(z.string()).describe('As they would be if it is paused'),
  lastFireTime: z.string().nullable(),
  skippedTicks: z
    .int()
    .describe('Ticks that started no run: the last run was open, or they were too old to make up for'),
})

export const timerOf = ({ namespace, id }: Subject): TimerKey => ({ namespace, id: `schedule:${id}` })

export async function syncSchedule(subject: Subject, schedule: Schedule | null): Promise<void> {
  const { services, namespace, id } = subject
  if (!schedule) return deleteTimer(services, timerOf(subject))
  const { cron, timezone = 'UTC', window, overlap = window ? 'queue' : 'skip', paused } = schedule
  const action = { workflow: 'scheduleTick', args: [namespace, id], summary: `Schedule ${id}` }
  await putTimer(services, { ...timerOf(subject), ...action, crons: [cron], timezone, overlap, paused })
}

export async function stateOf(
  subject: Subject,
  { cron, timezone = 'UTC' }: Schedule,
): Promise<z.infer<typeof stateSchema>> {
  const described = await withTimer(subject.services, timerOf(subject), (handle) => handle.describe())
  const { numActionsSkippedOverlap = 0, numActionsMissedCatchupWindow = 0, recentActions = [] } = described?.info ?? {}
  return {
    paused: described?.state.paused ?? true,
    nextFireTimes: listFireTimes(parseCron(cron), new Zone(timezone), { after: Date.now(), limit: TIMES_SHOWN }).map(
      formatInstant,
    ),
    lastFireTime: recentActions.at(-1)?.scheduledAt.toISOString() ?? null,
    skippedTicks:
      numActionsSkippedOverlap + numActionsMissedCatchupWindow + Number(described?.raw.info?.bufferDropped ?? 0),
  }
}

export const schedules: Resource<Schedule> = {
  kind: SCHEDULES,
  tag: 'Schedules',
  role: 'write',
  async inspect({ services, namespace }, schedule): Promise<Reference[]> {
    temporalZoneName(schedule.timezone ?? 'UTC')
    const { fields } = await resolveTick(services.db, namespace, schedule, Date.now()).catch((cause: unknown) => {
      throw isFinalRefusal(cause) ? new Refusal(`properties: ${cause.message}`, { cause }) : cause
    })
    return fields.flowId ? [{ kind: FLOWS, id: fields.flowId, field: 'properties.flow_id' }] : []
  },
  afterWrite: syncSchedule,
  present: async (subject, schedule): Promise<Record<string, unknown>> => ({ state: await stateOf(subject, schedule) }),
  shown: { state: stateSchema.optional() },
}
