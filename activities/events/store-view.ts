import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources } from '../../clickhouse/datasources/datasources.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import { firstDatasources, readLastReadings } from '../../clickhouse/events/devices.ts'
import { listRecords } from '../../clickhouse/events/records.ts'
import { type Datasource, newDatasource } from '../../domain/datasources/datasource.ts'
import { readMeasurement, timeOf } from '../../domain/events/measurements.ts'
import { type Message, parsePayload, toBytes } from '../../domain/events/messages.ts'
import { parseDeviceTopic, RECORD_KINDS, type RecordKind } from '../../domain/events/topics.ts'
import { isObject } from '../../domain/objects.ts'
import { activeVersionsByTag, type TagChange, versionAt } from '../../domain/tags/versions.ts'
import type { Answer } from '../../sandbox/events/protocol.ts'

const MAX_LISTED = 10_000

type Item = Record<string, unknown> & { id: string; ts: number }

function itemOf(id: string, payload: unknown, received: number): Item {
  return { ...(isObject(payload) ? payload : { value: payload }), id, ts: timeOf(payload, received) ?? received }
}

function deviceOf({ id, name, description, timezone, classifier }: Datasource, recorded: readonly TagChange[]): object {
  const tags = [...activeVersionsByTag(recorded)].flatMap(([name, active]) => {
    const version = versionAt(active, Date.now())
    return version ? [[name, version.properties]] : []
  })
  return { id, name, description, timezone, classifier, tags: Object.fromEntries(tags) }
}

function segmentsOf(path: string): string[] | undefined {
  const match = /^\/?(?:api\/)?(?:v1\/)?(?:devices|datasources)(?:\/(.*))?$/s.exec(path)
  try {
    return match ? (match[1] ?? '').split('/').map(decodeURIComponent) : undefined
  } catch {
    return undefined
  }
}

/** Answers `gwaGet` during one turn: the store as it was, under the messages that the turn has come to since. */
export class StoreView {
  readonly #db: Database
  readonly #namespace: string
  readonly #stored = new Map<string, Item[]>()
  readonly #devices = new Map<string, Map<string, object>>()
  /** By kind and device, and then by id. */
  readonly #recent = new Map<string, Map<string, Item>>()
  readonly #newDevices = new Set<string>()

  constructor(db: Database, namespace: string) {
    this.#db = db
    this.#namespace = namespace
  }

  note({ topic, payload, time }: Message): void {
    const place = parseDeviceTopic(topic)
    if (!place) return
    const { kind, device, id } = place
    const value = parsePayload(payload)
    const items = this.#recent.get(`${kind}/${device}`) ?? new Map<string, Item>()
    this.#recent.set(`${kind}/${device}`, items)
    const reading = kind === 'measurements' && readMeasurement(value, time)
    if (typeof reading === 'object') this.#newDevices.add(device)
    // Just as it will be read once it is stored, so that no answer depends on where a batch ends.
    overlay(
      items,
      kind,
      typeof reading === 'object' ? { id, ts: reading.time, value: reading.value } : itemOf(id, value, time),
    )
  }

  async get(path: string): Promise<Answer> {
    const segments = segmentsOf(path)
    const [device = '', name = '', ...rest] = segments ?? []
    const kind = RECORD_KINDS.find((known) => known === name)
    if (!segments || (name && !(kind && device))) {
      const forms = '/devices, /devices/DEVICE or /devices/DEVICE/KIND[/ID]'
      return { fault: `"${path.slice(0, 200)}" is not ${forms}, with a KIND of ${RECORD_KINDS.join(', ')}` }
    }
    const id = kind ? rest.join('/') : device
    const found = await (kind ? this.#items(kind, device, id) : this.#findDevices(device))
    if (found.size > MAX_LISTED)
      return { fault: `"${path}" lists more than ${MAX_LISTED} items; ask for one by its id` }
    const result = id ? (found.get(id) ?? null) : [...found.keys()].sort().map((key) => found.get(key))
    return { json: toBytes(JSON.stringify(result)) }
  }

  async #items(kind: RecordKind, device: string, id: string): Promise<Map<string, Item>> {
    const key = JSON.stringify([kind, device, id])
    const stored = this.#stored.get(key) ?? (await this.#load(kind, device, id))
    this.#stored.set(key, stored)
    const items = new Map<string, Item>()
    for (const item of [...stored, ...(this.#recent.get(`${kind}/${device}`)?.values() ?? [])])
      overlay(items, kind, item)
    return items
  }

  async #load(kind: RecordKind, device: string, id: string): Promise<Item[]> {
    const namespace = this.#namespace
    const [records, readings] = await Promise.all([
      listRecords(this.#db, { namespace, kind, device, id, latest: true, limit: MAX_LISTED + 1 }),
      kind === 'measurements' ? readLastReadings(this.#db, { namespace, datasource: device, channel: id }) : [],
    ])
    return [
      ...records.map((record) => itemOf(record.id, parsePayload(toBytes(record.payload)), record.time)),
      ...readings,
    ]
  }

  async #findDevices(id: string): Promise<Map<string, object>> {
    const devices = this.#devices.get(id) ?? (await this.#loadDevices(id))
    this.#devices.set(id, devices)
    for (const fresh of id ? [id] : this.#newDevices)
      if (this.#newDevices.has(fresh) && !devices.has(fresh)) devices.set(fresh, deviceOf(newDatasource(fresh), []))
    return devices
  }

  async #loadDevices(id: string): Promise<Map<string, object>> {
    const namespace = this.#namespace
    const found = await (id
      ? findDatasources(this.#db, { namespace, ids: [id] }).then((byId) => [...byId.values()])
      : firstDatasources(this.#db, namespace, MAX_LISTED + 1))
    const tags = await loadTags(this.#db, { namespace, datasources: found.map((datasource) => datasource.id) })
    return new Map(found.map((datasource) => [datasource.id, deviceOf(datasource, tags.get(datasource.id) ?? [])]))
  }
}

/** A measurement gives way to one with a later or the same time; anything else to whatever arrives after it. */
function overlay(items: Map<string, Item>, kind: RecordKind, item: Item): void {
  if (kind !== 'measurements' || item.ts >= (items.get(item.id)?.ts ?? 0)) items.set(item.id, item)
}
