import { readMeasurement, timeOf } from '../../domain/events/measurements.ts'
import { type Message, parsePayload, toText } from '../../domain/events/messages.ts'
import { type DeviceTopic, parseDeviceTopic } from '../../domain/events/topics.ts'
import { ChangeSet } from '../writes/change-set.ts'
import { commit, type Store } from '../writes/commit.ts'
import type { Effects } from './commits.ts'
import { addMeasurements, type MeasuredSeries } from './measurements.ts'

export const EVENTS_AUTHOR = 'event-rules'

/** A measurement that was kept as a record, since it cannot be a reading. */
export interface Misfit {
  topic: string
  fault: string
}

/** Stores a commit's measurements as readings, and its other messages and its log lines as records. */
export async function applyEffects(store: Store, namespace: string, effects: Effects): Promise<Misfit[]> {
  const { version, messages, logs } = effects
  const changes = new ChangeSet({ namespace, version, author: EVENTS_AUTHOR })
  const misfits: Misfit[] = []
  const addRecord = (position: number, { topic, payload, time, rule }: Message, place: DeviceTopic): void => {
    const stamped = timeOf(parsePayload(payload), time) ?? time
    changes.addRow('event_records', {
      ...place,
      version,
      position,
      time: stamped,
      topic,
      rule,
      payload: toText(payload),
    })
  }

  const places = new Map<string, DeviceTopic | undefined>()
  const measured = new Map<string, MeasuredSeries & { place: DeviceTopic; positions: number[] }>()
  for (const [position, message] of messages.entries()) {
    const { topic } = message
    if (!places.has(topic)) places.set(topic, parseDeviceTopic(topic))
    const place = places.get(topic)
    if (!place) continue
    const measurement = place.kind === 'measurements' && readMeasurement(parsePayload(message.payload), message.time)
    if (typeof measurement !== 'object') {
      addRecord(position, message, place)
      if (measurement) misfits.push({ topic, fault: measurement })
      continue
    }
    // Southbound and northbound are one series.
    const key = topic.slice('v1/sb/'.length)
    const series = measured.get(key) ?? {
      datasource: place.device,
      channel: place.id,
      place,
      measurements: [],
      positions: [],
    }
    measured.set(key, series)
    series.measurements.push(measurement)
    series.positions.push(position)
  }

  for (const { series, fault } of await addMeasurements(store.db, changes, [...measured.values()])) {
    for (const position of series.positions) {
      const message = messages[position]
      if (!message) continue
      addRecord(position, message, series.place)
      misfits.push({ topic: message.topic, fault })
    }
  }
  for (const [position, [rule, time, severity, message]] of logs.entries())
    changes.addRow('event_rule_logs', { rule, version, position, time, severity, message })
  await commit(store, changes)
  return misfits
}
