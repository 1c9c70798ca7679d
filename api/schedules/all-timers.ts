import { findDefinition, listDefinitions, listNamespacesWith } from '../../clickhouse/definitions/definitions.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import { EVENT_RULES, SCHEDULES } from '../../domain/kinds.ts'
import type { Subject } from '../definitions/resource.ts'
import { syncTicks, tickTimerOf } from '../events/ticks.ts'
import type { ApiServices } from '../services.ts'
import { syncSchedule, timerOf } from './resource.ts'
import { withTimer } from './temporal-schedule.ts'

async function* everywhere<Body>(services: ApiServices, kind: DefinitionKind<Body>): AsyncIterable<[Subject, Body]> {
  for (const namespace of await listNamespacesWith(services.db, kind)) {
    for (const { id, body } of await listDefinitions(services.db, kind, { namespace }))
      yield [{ services, namespace, id }, body]
  }
}

/** Gives a Temporal Schedule to each stored schedule, and each event rule with ticks, that has none. */
export async function createMissingTimers(services: ApiServices): Promise<void> {
  const { db } = services
  // Each is read again, since it may have been deleted, with its timer, after it was listed.
  for await (const [subject] of everywhere(services, SCHEDULES)) {
    if (await withTimer(services, timerOf(subject), (handle) => handle.describe())) continue
    await syncSchedule(subject, (await findDefinition(db, SCHEDULES, subject))?.body ?? null)
  }
  for await (const [subject, { triggers }] of everywhere(services, EVENT_RULES)) {
    const timer = tickTimerOf(subject.namespace, subject.id)
    if (!triggers['on-tick']?.length || (await withTimer(services, timer, (handle) => handle.describe()))) continue
    await syncTicks(subject, (await findDefinition(db, EVENT_RULES, subject))?.body ?? null)
  }
}

/** The schedules that were paused or resumed against what their definition says, which only Temporal knows. */
export async function listPauses(services: ApiServices): Promise<{ namespace: string; id: string; paused: boolean }[]> {
  const pauses = []
  for await (const [subject, { paused: defined = false }] of everywhere(services, SCHEDULES)) {
    const paused = (await withTimer(services, timerOf(subject), (handle) => handle.describe()))?.state.paused
    if (paused === !defined) pauses.push({ namespace: subject.namespace, id: subject.id, paused })
  }
  return pauses
}
