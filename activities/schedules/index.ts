import type { Database } from '../../clickhouse/connection/database.ts'
import { findDefinition, getDefinition } from '../../clickhouse/definitions/definitions.ts'
import { findRun, saveRuns } from '../../clickhouse/runs/runs.ts'
import { saveTargets } from '../../clickhouse/runs/targets.ts'
import { resolveTick } from '../../clickhouse/schedules/requests.ts'
import { isFinalRefusal } from '../../domain/errors.ts'
import { SCHEDULES } from '../../domain/kinds.ts'
import { childOf, hasEnded, newRun, type Run, type RunRef, refOf } from '../../domain/runs/run.ts'
import { parseCron } from '../../domain/schedules/cron.ts'
import { tickOf } from '../../domain/schedules/fire-times.ts'
import { authorOf, backfillRunSchema, type Schedule } from '../../domain/schedules/schedule.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { WorkerContext } from '../context.ts'
import { derivedRunId } from '../runs/child-runs.ts'

export interface ScheduleSteps {
  /** Records the run for a firing of a Temporal Schedule. Null if there is nothing to carry out. */
  recordTick(namespace: string, scheduleId: string, firedAt: number): Promise<RunRef | null>
  countBackfill(run: RunRef): Promise<number>
  recordBackfillTick(run: RunRef, position: number): Promise<RunRef | null>
}

interface Tick {
  scheduleId: string
  schedule: Schedule
  time: number
  origin: Pick<Run, 'namespace' | 'createdBy'> & Partial<Run>
}

/** A tick whose request no longer holds, say for a deleted datasource, is recorded as a run that failed. */
async function record(db: Database, { scheduleId, schedule, time, origin }: Tick): Promise<RunRef | null> {
  const { namespace, parentId = null } = origin
  const subject = `${scheduleId.slice(0, 20)} ${formatInstant(time).replace(/[-:]|\.000/g, '')}`
  const id = derivedRunId('tick', subject, [scheduleId, time, parentId])
  const earlier = await findRun(db, { namespace, id })
  if (earlier) return hasEnded(earlier.status) ? null : refOf(earlier)
  try {
    const { fields, targets } = await resolveTick(db, namespace, schedule, time)
    const run = newRun({ ...origin, ...fields, id, summary: `${fields.summary}, for ${formatInstant(time)}` })
    await saveTargets(db, run, targets)
    await saveRuns(db, [run])
    return refOf(run)
  } catch (error) {
    if (!isFinalRefusal(error)) throw error
    const summary = `Schedule ${scheduleId}, for ${formatInstant(time)}`
    const failure = { status: 'failed', error: error.message, endedAt: Date.now() } as const
    await saveRuns(db, [newRun({ ...origin, ...failure, id, kind: 'tick', summary, request: {} })])
    return null
  }
}

export function scheduleSteps({ db, runs }: WorkerContext): ScheduleSteps {
  return {
    async recordTick(namespace, scheduleId, firedAt): Promise<RunRef | null> {
      const schedule = (await findDefinition(db, SCHEDULES, { namespace, id: scheduleId }))?.body
      if (!schedule) return null
      const time = tickOf(parseCron(schedule.cron), new Zone(schedule.timezone ?? 'UTC'), firedAt)
      return record(db, { scheduleId, schedule, time, origin: { namespace, createdBy: authorOf(scheduleId) } })
    },

    countBackfill: async (ref) => backfillRunSchema.parse((await runs.get(ref)).request).times.length,

    async recordBackfillTick(ref, position): Promise<RunRef | null> {
      const run = await runs.get(ref)
      const { scheduleId, times } = backfillRunSchema.parse(run.request)
      const { body: schedule } = await getDefinition(db, SCHEDULES, {
        namespace: run.namespace,
        id: scheduleId,
        asOf: run.version,
      })
      await saveRuns(db, [{ ...run, progress: { done: position, total: times.length } }])
      return record(db, { scheduleId, schedule, time: times[position] ?? 0, origin: childOf(run) })
    },
  }
}
