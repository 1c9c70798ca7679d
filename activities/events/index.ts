import { ApplicationFailure, Context } from '@temporalio/activity'
import { findDefinition } from '../../clickhouse/definitions/definitions.ts'
import { messageOf } from '../../domain/errors.ts'
import { EVENT_RULES } from '../../domain/kinds.ts'
import { parseCron } from '../../domain/schedules/cron.ts'
import { tickOf } from '../../domain/schedules/fire-times.ts'
import { Zone } from '../../domain/time/zones.ts'
import { Bridge } from './bridge.ts'
import type { EventContext, Signals } from './context.ts'
import { runEngine } from './engine.ts'
import type { BrokerSettings } from './mqtt-connection.ts'

export interface EventSteps {
  workThroughInbox(namespace: string): Promise<void>
  stayConnected(namespace: string): Promise<void>
  recordEventTick(namespace: string, rule: string, firedAt: number): Promise<void>
}

export interface EventStepOptions {
  broker: BrokerSettings | undefined
  /** Engines stop first, so that the bridge can still send what their rules' `cleanup` publishes. */
  stopping: { engines: AbortSignal; bridge: AbortSignal }
  /** The engines that are running in this process. */
  engines: Set<Promise<unknown>>
}

/** These are retried whatever goes wrong: giving up would leave messages unread for good. */
async function untiring(stopping: AbortSignal, work: (signals: Signals) => Promise<unknown>): Promise<void> {
  try {
    if (!stopping.aborted) await work({ stopping, cancelled: Context.current().cancellationSignal })
  } catch (cause) {
    throw ApplicationFailure.create({ message: messageOf(cause), ...(cause instanceof Error && { cause }) })
  }
  if (stopping.aborted) throw ApplicationFailure.create({ message: 'The worker is stopping', category: 'BENIGN' })
}

export function eventSteps(context: EventContext, { broker, stopping, engines }: EventStepOptions): EventSteps {
  return {
    workThroughInbox(namespace): Promise<void> {
      const running = untiring(stopping.engines, (signals) => runEngine(context, namespace, signals))
      engines.add(running)
      return running.finally(() => engines.delete(running))
    },

    // Without MQTT_URL for this namespace it ends, since the setting has been taken away.
    async stayConnected(namespace): Promise<void> {
      if (broker?.namespace === namespace)
        await untiring(stopping.bridge, (signals) => new Bridge(context, broker).run(signals))
    },

    async recordEventTick(namespace, id, firedAt): Promise<void> {
      const rule = (await findDefinition(context.db, EVENT_RULES, { namespace, id }))?.body
      const zone = new Zone(rule?.timezone ?? 'UTC')
      const ticks = (rule?.triggers['on-tick'] ?? []).map((cron) => tickOf(parseCron(cron), zone, firedAt))
      if (ticks.length === 0) return
      await context.events.intake.add(namespace, { origin: 'tick', topic: id, payload: String(Math.max(...ticks)) })
    },
  }
}
