import { z } from 'zod'
import { path } from '../client/client.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import { INIT_TIME_KEY } from './context.ts'
import { Mismatch } from './polling.ts'
import { numberMatcher } from './tables.ts'
import type { Scenario } from './world.ts'

const MESSAGES_SHOWN = 3
const PROCESSING_SECONDS = 120

const messageSchema = z.object({ time: z.string(), payload: z.unknown(), rule: z.string().nullable() })
const ruleSchema = z.object({ state: z.object({ status: z.string(), reason: z.string().nullable() }) })

/** Publishes the text as it is, and waits until the event rules have dealt with it. */
export async function publish(scenario: Scenario, topic: string, text: string): Promise<void> {
  const request = { query: { wait: PROCESSING_SECONDS }, body: { topic, text } }
  const answer = await scenario.client.call(
    z.object({ processed: z.boolean() }),
    'POST',
    '/v1/events/messages',
    request,
  )
  if (!answer.processed) throw new Refusal(`The message on ${topic} was not dealt with in ${PROCESSING_SECONDS} s`)
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

/** Whether `seen` has all that `expected` has. An object may have more fields; a list may not have more items. */
function includes(seen: unknown, expected: unknown): boolean {
  if (typeof expected === 'number') return numberMatcher(String(expected))(seen)
  if (!isObject(expected) || !isObject(seen)) return seen === expected
  if (Array.isArray(expected) && !(Array.isArray(seen) && seen.length === expected.length)) return false
  const fields = new Map(Object.entries(seen))
  return Object.entries(expected).every(([name, value]) => includes(fields.get(name), value))
}

function parseExpected(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (cause) {
    throw new Refusal(`The expected message is not JSON: ${messageOf(cause)}`, { cause })
  }
}

async function publishedByRules(scenario: Scenario, topic: string): Promise<unknown[]> {
  const messages = await scenario.client.list(messageSchema, '/v1/events/messages', { topic })
  const since = scenario.context[INIT_TIME_KEY]
  return messages.filter(({ rule, time }) => rule !== null && time >= since).map(({ payload }) => payload)
}

export async function expectMessage(scenario: Scenario, topic: string, text: string): Promise<void> {
  const expected = parseExpected(text)
  await scenario.poll(async () => {
    const seen = await publishedByRules(scenario, topic)
    const shown = seen.slice(0, MESSAGES_SHOWN).map((payload) => JSON.stringify(payload))
    if (!seen.some((payload) => includes(payload, expected)))
      throw new Mismatch(`What rules published on ${topic}`, JSON.stringify(expected), shown.join(', ') || 'nothing')
  })
}

export async function expectNoMessage(scenario: Scenario, topic: string): Promise<void> {
  const seen = await publishedByRules(scenario, topic)
  if (seen.length > 0) throw new Mismatch(`What rules published on ${topic}`, 'nothing', JSON.stringify(seen[0]))
}

export async function expectRuleStatus(scenario: Scenario, id: string, status: string): Promise<void> {
  await scenario.poll(async () => {
    const { state } = await scenario.client.call(ruleSchema, 'GET', path`/v1/event-rules/${id}`)
    if (state.status !== status)
      throw new Mismatch(`The event rule "${id}"`, status, [state.status, state.reason].filter(Boolean).join(': '))
  })
}
