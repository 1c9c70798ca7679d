import type { Schedule } from '../../domain/schedules/schedule.ts'
import { rangeOfWindow } from '../../domain/schedules/window.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import { resolveAggregationRun } from '../aggregation/requests.ts'
import type { Database } from '../connection/database.ts'
import { type ResolvedFlowRequest, resolveFlowRequest } from '../flows/requests.ts'
import { resolvePoll } from '../messages/requests.ts'

function datesOf(
  { window, timezone = 'UTC' }: Schedule,
  time: number,
): { startDatetime?: string; endDatetime?: string } {
  if (!window) return {}
  const { start, end } = rangeOfWindow(window, time, new Zone(timezone))
  return { startDatetime: formatInstant(start), endDatetime: formatInstant(end) }
}

/** The run that a schedule starts for its tick at `time`, checked as the API would check it. */
export async function resolveTick(
  db: Database,
  namespace: string,
  schedule: Schedule,
  time: number,
): Promise<ResolvedFlowRequest> {
  const dates = datesOf(schedule, time)
  switch (schedule.trigger) {
    case 'flow': {
      const { flow_id: flowId, ...request } = schedule.properties
      return resolveFlowRequest(db, { namespace, flowId }, { ...request, ...dates })
    }
    case 'message_poll':
      return { fields: await resolvePoll(db, namespace, schedule.properties), targets: [] }
    case 'vds_aggregation_ingest':
      return { fields: await resolveAggregationRun(db, namespace, { ...schedule.properties, ...dates }), targets: [] }
  }
}
