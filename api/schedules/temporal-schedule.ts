import { createHash } from 'node:crypto'
import { ScheduleAlreadyRunning, type ScheduleHandle, ScheduleNotFoundError } from '@temporalio/client'
import { labelsOf, workflowIdOf } from '../../domain/runs/workflow-options.ts'
import { toScheduleSpec } from '../../domain/schedules/calendars.ts'
import { parseCron } from '../../domain/schedules/cron.ts'
import { askTemporal } from '../runs/temporal.ts'
import type { ApiServices } from '../services.ts'

type Services = Pick<ApiServices, 'temporal' | 'taskQueue'>

/** Names a Temporal Schedule. */
export interface TimerKey {
  namespace: string
  /** Unique in the namespace, such as `schedule:nightly`. */
  id: string
}

export interface Timer extends TimerKey {
  crons: readonly string[]
  timezone: string
  /** The workflow to start at each tick, in which `firedAt` gives the time. */
  workflow: string
  args: unknown[]
  summary: string
  overlap: keyof typeof OVERLAP
  /** How long after its time a tick is still made up for, following an outage; a year by default. */
  catchUpMs?: number | undefined
  /** Absent leaves it as it is. */
  paused?: boolean | undefined
}

const OVERLAP = { skip: 'SKIP', queue: 'BUFFER_ALL', allow: 'ALLOW_ALL' } as const
const YEAR_MS = 365 * 86_400_000
const LONGEST_ID_BYTES = 120

/** Temporal adds a prefix and a time to these ids, and may keep no more than 255 bytes. */
function shortened({ namespace, id }: TimerKey): TimerKey {
  if (Buffer.byteLength(id) <= LONGEST_ID_BYTES) return { namespace, id }
  return { namespace, id: createHash('sha256').update(id).digest('hex') }
}

function handleOf({ temporal }: Services, key: TimerKey): ScheduleHandle {
  return temporal.schedule.getHandle(workflowIdOf(shortened(key)))
}

/** Calls the Temporal Schedule; undefined if there is none. */
export async function withTimer<Result>(
  services: Services,
  key: TimerKey,
  call: (handle: ScheduleHandle) => Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await askTemporal(services, () => call(handleOf(services, key)))
  } catch (error) {
    if (error instanceof ScheduleNotFoundError) return undefined
    throw error
  }
}

/** Creates or updates a Temporal Schedule. */
export async function putTimer(services: Services, timer: Timer): Promise<void> {
  const { temporal, taskQueue } = services
  const { crons, timezone, workflow, args, summary, overlap, catchUpMs = YEAR_MS, paused } = timer
  const specs = crons.map((cron) => toScheduleSpec(parseCron(cron), timezone))
  const labels = labelsOf({ ...shortened(timer), summary })
  const wanted = {
    spec: { calendars: specs.flatMap(({ calendars }) => calendars), timezone: specs[0]?.timezone ?? 'UTC' },
    action: { type: 'startWorkflow' as const, workflowType: workflow, taskQueue, args, ...labels },
    policies: { overlap: OVERLAP[overlap], catchupWindow: catchUpMs },
  }
  await askTemporal(services, async () => {
    try {
      await temporal.schedule.create({ ...wanted, scheduleId: labels.workflowId, state: { paused: paused ?? false } })
    } catch (error) {
      if (!(error instanceof ScheduleAlreadyRunning)) throw error
      await handleOf(services, timer).update(({ state }) => ({ ...wanted, state: { paused: paused ?? state.paused } }))
    }
  })
}

export async function deleteTimer(services: Services, key: TimerKey): Promise<void> {
  await withTimer(services, key, (handle) => handle.delete())
}
