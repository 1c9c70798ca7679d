import { stat } from 'node:fs/promises'
import { basename, dirname, extname } from 'node:path'
import { z } from 'zod'
import { applyEntries } from '../cli/definitions/apply.ts'
import { type Entry, readProject } from '../cli/definitions/project.ts'
import { ApiError, type Client, path } from '../client/client.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import { fillIn, valuesOf } from './context.ts'
import type { Scenario } from './world.ts'

/** The kind of definition that each entity name of `${entity:name}` stands for. */
const ENTITIES = new Map(
  Object.entries({
    channels: ['channel', 'channel_classifier'],
    datasources: ['datasource', 'virtual_datasource'],
    'event-rules': ['event_rule'],
    flows: ['flow', 'flow_configuration'],
    'message-maps': ['message_map'],
    rules: ['rule', 'rule_configuration'],
    schedules: ['schedule', 'trigger_schedule'],
    transformations: ['transformation', 'transformation_configuration'],
  }).flatMap(([kind, entities]) => entities.map((entity) => [entity, kind])),
)

const REFERENCE = /(?<!\$)\$\{(\w+):([^{}\n]+)\}/g

const namedSchema = z.object({ id: z.string(), name: z.unknown().optional() })

export function kindOf(entity: string): string {
  const kind = ENTITIES.get(entity.replaceAll(' ', '_'))
  if (!kind) throw new Refusal(`"${entity}" is not an entity, as are: ${[...ENTITIES.keys()].join(', ')}`)
  return kind
}

/** The id of what has `name` as its id or its name, among the definitions being applied or those that are stored. */
async function findId(client: Client, entity: string, name: string, entries: readonly Entry[]): Promise<string> {
  const kind = kindOf(entity)
  const beside = entries.find((entry) => entry.kind === kind && (entry.id === name || entry.body.name === name))
  if (beside) return beside.id
  const stored = await client.call(namedSchema, 'GET', path`/v1/${kind}/${name}`).catch(async (error: unknown) => {
    if (!(error instanceof ApiError && error.httpStatus === 404)) throw error
    return (await client.list(namedSchema, `/v1/${kind}`)).find((each) => each.name === name)
  })
  if (!stored) throw new Refusal(`\${${entity}:${name}}: there is no such ${entity}; create it in an earlier step`)
  return stored.id
}

async function resolveValue(value: unknown, resolveText: (text: string) => Promise<string>): Promise<unknown> {
  if (typeof value === 'string') return resolveText(value)
  if (Array.isArray(value)) return Promise.all(value.map((item) => resolveValue(item, resolveText)))
  if (typeof value !== 'object' || value === null) return value
  const fields = Object.entries(value).map(async ([key, each]) => [key, await resolveValue(each, resolveText)])
  return Object.fromEntries(await Promise.all(fields))
}

/** Fills in keys and references. Code is left alone, since `${...}` means something else there. */
export async function resolveBody(
  scenario: Scenario,
  { source, ...fields }: Record<string, unknown>,
  entries: readonly Entry[] = [],
): Promise<Record<string, unknown>> {
  const resolved = await resolveValue(fields, async (text) => {
    const values = valuesOf(scenario.context, 'file')
    for (const [, entity = '', name = ''] of text.matchAll(REFERENCE))
      values.set(`${entity}:${name}`, await findId(scenario.client, entity, name, entries))
    return fillIn(text, values)
  })
  return { ...z.record(z.string(), z.unknown()).parse(resolved), ...(source !== undefined && { source }) }
}

async function readEntries(place: string): Promise<Entry[]> {
  if ((await stat(place)).isDirectory()) return (await readProject(place)).entries
  const stemOf = (file: string): string => `${dirname(file)}/${basename(file, extname(file))}`
  const entries = (await readProject(dirname(place))).entries.filter(({ file }) => stemOf(file) === stemOf(place))
  if (entries.length === 0) throw new Refusal(`${place}: neither its folder nor its name says what kind it is`)
  return entries
}

/** Applies a project folder, or one of its files, as `meterloom apply` would. */
export async function applyDefinitions(scenario: Scenario, place: string): Promise<void> {
  const values = valuesOf(scenario.context, 'file')
  const entries = (await readEntries(place)).map((entry) => ({ ...entry, id: fillIn(entry.id, values) }))
  const resolved = entries.map(async (entry) => {
    const body = await resolveBody(scenario, entry.body, entries).catch((cause: unknown) => {
      throw new Refusal(`${entry.file}: ${messageOf(cause)}`, { cause })
    })
    return { ...entry, body }
  })
  await applyEntries(scenario.client, await Promise.all(resolved))
}
