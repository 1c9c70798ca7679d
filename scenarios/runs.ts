import { z } from 'zod'
import { startRun } from '../cli/follow-run.ts'
import { path } from '../client/client.ts'
import { Refusal } from '../domain/errors.ts'
import { hasEnded, runStatusSchema } from '../domain/runs/run.ts'
import { parseOrRefuse } from '../domain/validation.ts'
import { INIT_TIME_KEY } from './context.ts'
import { Mismatch } from './polling.ts'
import { assertAgreement, parseScalar, type Row } from './tables.ts'
import type { Scenario } from './world.ts'

const EVENTS_SHOWN = 5

const eventSchema = z.object({ time: z.string(), level: z.string(), message: z.string() })
const outcomeSchema = z.object({ metadata: z.record(z.string(), z.string()) })

/** A request from a table of fields, in which all is text but the few fields that cannot be. */
export function toRequest(fields: Row): Record<string, unknown> {
  const typed = ['countdown', 'live', 'dryRun']
  return Object.fromEntries(
    Object.entries(fields).map(([name, text]) => [name, typed.includes(name) ? parseScalar(text) : text]),
  )
}

export async function runFlow(scenario: Scenario, flow: string, body: object): Promise<void> {
  await scenario.follow(await startRun(scenario.client, path`/v1/flows/${flow}/runs`, { body }))
}

export async function expectRun(scenario: Scenario, given: string, words = ''): Promise<void> {
  const status = parseOrRefuse(runStatusSchema, given, 'status')
  const run = await scenario.poll(async () => {
    const seen = await scenario.readRun()
    if (seen.status !== status && !hasEnded(seen.status)) throw new Mismatch(seen.summary, status, seen.status)
    return seen
  })
  const message = run.error ?? String(run.result?.message ?? '')
  const describe = (...parts: string[]): string => parts.filter(Boolean).join(': ')
  scenario.acceptFailureOf(run)
  if (run.status !== status || !message.includes(words))
    throw new Mismatch(run.summary, describe(status, words && `...${words}...`), describe(run.status, message))
}

/** Checks the metadata that the latest flow left on a datasource. */
export async function expectMetadata(scenario: Scenario, datasourceId: string, expected: Row): Promise<void> {
  const schema = z.object({ items: z.array(outcomeSchema) })
  await scenario.poll(async () => {
    const { items } = await scenario.client.call(schema, 'GET', '/v1/flow-metadata', {
      query: { datasourceId, limit: 1 },
    })
    if (!items[0]) throw new Refusal(`No flow has run on "${datasourceId}"`)
    const metadata = new Map(Object.entries(items[0].metadata))
    const comparisons = Object.entries(expected).map(([key, value]) => ({
      key,
      expected: value,
      seen: metadata.get(key) ?? 'none',
      agrees: metadata.get(key) === value,
    }))
    assertAgreement(`The flow metadata of "${datasourceId}"`, 'key', comparisons)
  })
}

/** Events are new if they came after `init_time`, and after those that an earlier such step counted. */
export async function expectNewAuditEvents(scenario: Scenario): Promise<void> {
  const { suite, context } = scenario
  const since = [suite.auditedUpTo, context[INIT_TIME_KEY]].sort().at(-1) ?? ''
  suite.auditedUpTo = await scenario.poll(async () => {
    const schema = z.object({ items: z.array(eventSchema) })
    const [newest] = (await scenario.client.call(schema, 'GET', '/v1/audit-events', { query: { limit: 1 } })).items
    if (newest && newest.time > since) return newest.time
    throw new Mismatch('Audit events', `one after ${since}`, newest ? `${newest.time} ${newest.message}` : 'none')
  })
}

export async function expectAuditEvent(scenario: Scenario, words: string, datasourceId?: string): Promise<void> {
  await scenario.poll(async () => {
    const events = await scenario.client.list(eventSchema, '/v1/audit-events', { datasourceId })
    const messages = events.filter(({ time }) => time >= scenario.context[INIT_TIME_KEY]).map(({ message }) => message)
    if (!messages.some((message) => message.includes(words)))
      throw new Mismatch('Audit events', `...${words}...`, messages.slice(0, EVENTS_SHOWN).join(' | ') || 'none')
  })
}
