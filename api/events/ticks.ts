import type { EventRule } from '../../domain/events/definitions.ts'
import type { Subject } from '../definitions/resource.ts'
import { deleteTimer, putTimer, type TimerKey } from '../schedules/temporal-schedule.ts'

/** A tick that an outage has held up for longer is dropped: lights should not go on hours late. */
const CATCH_UP_MS = 60_000

export const tickTimerOf = (namespace: string, id: string): TimerKey => ({ namespace, id: `event-rule:${id}` })

export async function syncTicks({ services, namespace, id }: Subject, rule: EventRule | null): Promise<void> {
  const timer = tickTimerOf(namespace, id)
  const crons = rule?.triggers['on-tick'] ?? []
  if (crons.length === 0) return deleteTimer(services, timer)
  const action = { workflow: 'eventTick', args: [namespace, id], summary: `Tick of the event rule ${id}` }
  const timezone = rule?.timezone ?? 'UTC'
  await putTimer(services, { ...timer, ...action, crons, timezone, overlap: 'queue', catchUpMs: CATCH_UP_MS })
}
