import { z } from 'zod'
import { findDefinition, listDefinitions } from '../../clickhouse/definitions/definitions.ts'
import { readState } from '../../clickhouse/events/commits.ts'
import { Refusal } from '../../domain/errors.ts'
import { parseActivity } from '../../domain/events/activity.ts'
import {
  type Blacklisting,
  BUILT_IN_MODULES,
  disables,
  type EventRule,
  resolveModule,
} from '../../domain/events/definitions.ts'
import { STATE } from '../../domain/events/engine.ts'
import { toText } from '../../domain/events/messages.ts'
import { BLACKLIST, EVENT_RULES, LUA_MODULES } from '../../domain/kinds.ts'
import { temporalZoneName } from '../../domain/schedules/calendars.ts'
import { formatInstantOrNull, formatVersion } from '../../domain/time/instants.ts'
import { LuaSyntax } from '../../sandbox/events/syntax.ts'
import { writeDefinition } from '../definitions/definitions.ts'
import type { Reference, Resource, Subject } from '../definitions/resource.ts'
import { putIntoForce } from './changes.ts'
import { syncTicks } from './ticks.ts'

export const EVENTS_TAG = 'Event rules'

const LONG_TEXTS = /\[(=*)\[.*?(?:\]\1\]|$)/gs
const TOP_LEVEL_REQUIRE = /^(?:(?:local[ \t]+)?\w+[ \t]*=[ \t]*)?require[ \t(]*["']([\w./-]+)["']/gm

const stateSchema = z.object({
  status: z.enum(['active', 'blacklisted', 'failed']).describe('Failed: the script or its setup raised an error'),
  blacklisted: z.boolean(),
  reason: z.string().nullable().describe('Why it is blacklisted, or has failed'),
  blacklistedAt: z.string().nullable(),
  executions: z.int(),
  errors: z.int(),
  lastError: z.string().nullable(),
  lastExecutionAt: z.string().nullable(),
})

async function stateOf(subject: Subject): Promise<z.infer<typeof stateSchema>> {
  const { services, namespace, id } = subject
  const key = STATE.activity + id
  const [rule, entry, state] = await Promise.all([
    findDefinition(services.db, EVENT_RULES, subject),
    findDefinition(services.db, BLACKLIST, subject),
    readState(services.db, { namespace, keys: [key] }),
  ])
  const { startError, lastExecution, ...activity } = parseActivity(toText(state.get(key) ?? '{}'))
  const ban = disables(entry?.body, rule?.version ?? 0) ? entry : undefined
  return {
    status: ban ? 'blacklisted' : startError ? 'failed' : 'active',
    blacklisted: ban !== undefined,
    reason: ban ? (ban.body.reason ?? 'it was put on the blacklist') : startError,
    blacklistedAt: ban ? formatVersion(ban.version) : null,
    ...activity,
    lastExecutionAt: formatInstantOrNull(lastExecution),
  }
}

/** The modules that a script cannot be loaded without. */
async function modulesOf({ services, namespace }: Subject, source: string): Promise<Reference[]> {
  const names = [...source.replace(LONG_TEXTS, '').matchAll(TOP_LEVEL_REQUIRE)].map(([, name = '']) => name)
  if (names.length === 0 || /package\.(?:preload|loaded)/.test(source)) return []
  const ids = (await listDefinitions(services.db, LUA_MODULES, { namespace })).map(({ id }) => id)
  return names
    .filter((name) => !BUILT_IN_MODULES.includes(name))
    .map((name) => ({ kind: LUA_MODULES, id: resolveModule(name, ids) ?? name, field: 'source' }))
}

export function eventResources(): Resource<object>[] {
  const syntax = new LuaSyntax()
  const checkScript = async (subject: Subject, { source }: { source: string }): Promise<Reference[]> => {
    const fault = await syntax.faultOf(source)
    if (fault) throw new Refusal(`source: ${fault}`)
    return modulesOf(subject, source)
  }

  const modules: Resource<{ source: string }> = {
    kind: LUA_MODULES,
    tag: EVENTS_TAG,
    role: 'admin',
    inspect: checkScript,
    afterWrite: (subject): Promise<void> => putIntoForce(LUA_MODULES, subject),
  }

  const blacklist: Resource<Blacklisting> = {
    kind: BLACKLIST,
    tag: EVENTS_TAG,
    role: 'write',
    afterWrite: (subject): Promise<void> => putIntoForce(BLACKLIST, subject),
  }

  const rules: Resource<EventRule> = {
    kind: EVENT_RULES,
    tag: EVENTS_TAG,
    role: 'admin',
    async inspect(subject, rule): Promise<Reference[]> {
      temporalZoneName(rule.timezone ?? 'UTC')
      const references = await checkScript(subject, rule)
      if (!/\b(?:rule|require)\b/.test(rule.source)) throw new Refusal('source: must define function rule()')
      return references
    },
    async afterWrite(subject, rule): Promise<void> {
      const { db } = subject.services
      const [stored, entry] = await Promise.all([
        findDefinition(db, EVENT_RULES, subject),
        findDefinition(db, BLACKLIST, subject),
      ])
      if (entry && !disables(entry.body, stored?.version ?? 0))
        await writeDefinition(blacklist, subject, { body: null, author: entry.createdBy })
      await Promise.all([syncTicks(subject, rule), putIntoForce(EVENT_RULES, subject)])
    },
    present: async (subject): Promise<Record<string, unknown>> => ({ state: await stateOf(subject) }),
    shown: { state: stateSchema.optional() },
  }

  return [rules, modules, blacklist]
}
