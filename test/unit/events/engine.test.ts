import { once } from 'node:events'
import { rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { Aedes } from 'aedes'
import { pino } from 'pino'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { z } from 'zod'
import { Backlog } from '../../../activities/events/backlog.ts'
import { Bridge } from '../../../activities/events/bridge.ts'
import { runEngine } from '../../../activities/events/engine.ts'
import { Journal, Superseded } from '../../../activities/events/journal.ts'
import { openDatabase } from '../../../clickhouse/connection/open.ts'
import { Bells } from '../../../clickhouse/events/bells.ts'
import { listBusyNamespaces, readState } from '../../../clickhouse/events/commits.ts'
import { Intake } from '../../../clickhouse/events/intake.ts'
import { readMark, writeMark } from '../../../clickhouse/events/marks.ts'
import { beginChanges, commit } from '../../../clickhouse/writes/commit.ts'
import { EVENT_RULES } from '../../../domain/kinds.ts'
import { eventually } from '../../support/api.ts'
import { mqttClient } from '../../support/mqtt.ts'
import { tempFolder } from '../../support/process.ts'

const folder = tempFolder()
let db

/** What one process has; several share nothing but the database. */
function newProcess() {
  const intake = new Intake({ db, onStored() {}, onFault: (error) => expect.unreachable(String(error)) })
  const events = { intake, bells: new Bells(20), defaults: { max_exec_time: 1000, rule_log_severity: 'INFO' } }
  return { db, events, log: pino({ level: 'silent' }), wakeLive: async () => {} }
}

function start(work) {
  const stop = new AbortController()
  const ended = work({ stopping: stop.signal, cancelled: new AbortController().signal }).catch((error) => error)
  return { ended, stop: () => Promise.all([stop.abort(), ended]) }
}

async function define(namespace, source) {
  const changes = await beginChanges(db, namespace, 'test')
  changes.define(EVENT_RULES, 'r', { source, triggers: { 'on-publish': ['#'] } })
  await commit(newProcess(), changes)
}

const send = ({ events }, namespace, payload) =>
  events.intake.add(namespace, { origin: 'broker', topic: 'in', payload })
const variables = async (namespace) => JSON.parse((await readState(db, { namespace })).get('variables/r') ?? '{}')
const column = async (sql) => (await db.rows(z.object({ n: z.number() }), sql)).map(({ n }) => n)

beforeAll(async () => {
  db = await openDatabase({ folder })
})

afterAll(async () => {
  await db.close()
  rmSync(folder, { recursive: true })
})

test('an engine that is taken over while it works gives way, and each message of each writer counts once', async () => {
  await define('twins', 'gwaDeclarePersistent("sum", 0) function rule() sum = sum + gwaData end')
  const writers = [newProcess(), newProcess()]
  const engines = []
  let sum = 0
  for (let round = 0; round < 3; round++) {
    engines.push(start((signals) => runEngine(newProcess(), 'twins', signals)))
    const before = sum
    for (let n = 1; ((await variables('twins')).sum?.[0] ?? 0) <= before; n++) {
      await Promise.all(writers.map((writer) => send(writer, 'twins', String(n))))
      sum += 2 * n
    }
  }
  for (const { ended } of engines.slice(0, -1)) expect(await ended).toBeInstanceOf(Superseded)
  await eventually(async () => (await variables('twins')).sum[0]).toBeGreaterThanOrEqual(sum)
  await engines.at(-1).stop()
  expect(await variables('twins')).toEqual({ sum: [sum] })
})

test("a commit that comes after its engine's successor has no effect", async () => {
  const late = await Journal.takeOver(newProcess(), 'late')
  const successor = await Journal.takeOver(newProcess(), 'late')
  successor.set('owner', 'successor')
  await successor.commit({ version: 10, messages: [], logs: [] })
  late.set('owner', 'late')
  const message = { topic: 'v1/sb/d/alerts/a', payload: '{}', time: 1, rule: 'r', outgoing: true }
  await late.commit({ version: 20, messages: [message], logs: [] })
  await expect(late.settled()).rejects.toBeInstanceOf(Superseded)
  expect((await Journal.takeOver(newProcess(), 'late')).get('owner')).toBe('successor')
  expect(await column("SELECT count() AS n FROM event_records WHERE namespace = 'late'")).toEqual([0])
})

test('pruning keeps what is unread, what is unsent and the state', async () => {
  const context = newProcess()
  for (const payload of ['1', '2', '3']) await send(context, 'old', payload)
  const message = { topic: 'out', payload: '', time: 1, rule: 'r', outgoing: true }
  const first = await Journal.takeOver(context, 'old')
  first.set('kept', 'yes')
  for (const version of [1, 2]) await first.commit({ version, messages: [message], logs: [] })
  await first.settled()
  await writeMark(db, { namespace: 'old', name: 'outside', value: String(first.epoch + 1) })

  const journal = await Journal.takeOver(context, 'old')
  const backlog = new Backlog(db, 'old', journal)
  await backlog.peek()
  backlog.advance(2)
  await journal.commit({ version: 3, messages: [], logs: [] })
  await journal.prune(3600e6 * 24 * 7)
  await backlog.prune(await db.nextVersion())
  await eventually(() => column("SELECT sequence AS n FROM event_inbox WHERE namespace = 'old'")).toEqual([2])
  await eventually(() => column("SELECT version AS n FROM event_commits WHERE namespace = 'old' ORDER BY n")).toEqual([
    2, 3,
  ])
  expect((await readState(db, { namespace: 'old' })).get('kept')).toBe('yes')

  expect(await listBusyNamespaces(db)).toContain('old')
  backlog.advance(1)
  await journal.commit({ version: 4, messages: [], logs: [] })
  await journal.settled()
  expect(await listBusyNamespaces(db)).not.toContain('old')
})

test("on a broker that speaks only MQTT 3.1.1, a rule's message reaches the rules once", async () => {
  const aedes = await Aedes.createBroker()
  const server = createServer(aedes.handle).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const url = new URL(`mqtt://127.0.0.1:${server.address().port}`)
  const settings = { url, namespace: 'v3', topics: ['#'], keepaliveSeconds: 20, maxInflight: 100, tls: {} }
  await define(
    'v3',
    `gwaDeclarePersistent("seen", "")
    function rule() seen = seen .. gwaData if gwaTopic == "in" then gwaPublish("out", gwaData:upper()) end end`,
  )
  const running = [
    start((signals) => runEngine(newProcess(), 'v3', signals)),
    start((signals) => new Bridge(newProcess(), settings).run(signals)),
  ]
  await eventually(async () => (await readMark(db, { namespace: 'v3', name: 'bridge' }))?.value).toBe('')
  const client = await mqttClient(url.href, {}, 'out')
  await client.send('in', 'a')
  await eventually(() => client.received).toEqual([['out', 'A']])
  await client.send('end', '.')
  await eventually(async () => (await variables('v3')).seen[0]).toMatch(/\.$/)
  expect(await variables('v3')).toEqual({ seen: ['aA.'] })
  await client.endAsync()
  for (const { stop } of running) await stop()
  aedes.close()
  server.close()
})
