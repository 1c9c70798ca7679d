import { z } from 'zod'
import { path } from '../client/client.ts'
import { Refusal } from '../domain/errors.ts'
import { Mismatch } from './polling.ts'
import { parseScalar, type Row } from './tables.ts'
import type { Scenario } from './world.ts'

const tagSchema = z.object({
  tag: z.string(),
  validFrom: z.string().nullable(),
  removed: z.boolean(),
  properties: z.record(z.string(), z.unknown()),
  superseded: z.boolean().optional(),
})

const channelSchema = z.object({ id: z.string(), isSource: z.boolean() })

const ANSWERS = new Map([
  ...['true', 'yes', 'source', 'a source', 'updated', 'removed'].map((word) => [word, true] as const),
  ...['false', 'no', 'not', 'not source', 'not a source', 'derived', 'not updated', 'not removed'].map(
    (word) => [word, false] as const,
  ),
])

function parseAnswer(text: string, usual: string): boolean {
  const answer = ANSWERS.get(text.toLowerCase().replace(/[_-]/g, ' '))
  if (answer === undefined) throw new Refusal(`"${text}" must be "${usual}" or "not ${usual}", or "true" or "false"`)
  return answer
}

export async function saveDatasource(scenario: Scenario, id: string, fields: object = {}): Promise<void> {
  await scenario.client.send('PUT', path`/v1/datasources/${id}`, { body: fields })
  scenario.datasourceId = id
}

/** Each row is a version of a tag. Datasources that do not exist are created. */
export async function setTags(scenario: Scenario, rows: Row[]): Promise<void> {
  const items = new Map<string, object[]>()
  for (const { datasource = scenario.datasourceId, tag, validFrom, removed, ...cells } of rows) {
    const properties = Object.entries(cells).flatMap(([key, text]) => (text ? [[key, parseScalar(text)]] : []))
    const version = {
      tag,
      validFrom: validFrom || undefined,
      removed: removed ? parseAnswer(removed, 'removed') : undefined,
      properties: Object.fromEntries(properties),
    }
    items.set(datasource, [...(items.get(datasource) ?? []), version])
  }
  await scenario.client.send('POST', '/v1/datasources', {
    body: { items: [...items].map(([id, tags]) => ({ id, tags })) },
  })
}

export async function expectDatasource(scenario: Scenario, id: string): Promise<void> {
  await scenario.poll(() => scenario.get(path`/v1/datasources/${id}`))
  scenario.datasourceId = id
}

const listChannels = (scenario: Scenario, id: string): Promise<z.infer<typeof channelSchema>[]> =>
  scenario.client.list(channelSchema, path`/v1/datasources/${id}/channels`)

export async function expectChannel(scenario: Scenario, id: string, channel: string, origin: string): Promise<void> {
  const describe = (each: z.infer<typeof channelSchema>): string => `${each.id} (${each.isSource ? '' : 'not '}source)`
  const expected = describe({ id: channel, isSource: parseAnswer(origin, 'source') })
  scenario.datasourceId = id
  await scenario.poll(async () => {
    const seen = (await listChannels(scenario, id)).map(describe)
    if (!seen.includes(expected)) throw new Mismatch(`The channels of "${id}"`, expected, seen.join(', ') || 'none')
  })
}

/**
 * Checks the latest version of a tag; "updated" means that another version of it has another value. `place` is the tag,
 * or a channel of the datasource, and then `key` is `tag.property` or the property of any tag.
 */
export async function expectTagProperty(
  scenario: Scenario,
  { place, key, value, updated }: Record<'place' | 'key' | 'value' | 'updated', string>,
): Promise<void> {
  const id = scenario.datasourceId
  const describe = (held: unknown, isUpdated: boolean): string => `${held}, ${isUpdated ? '' : 'not '}updated`
  const isUpdated = parseAnswer(updated, 'updated')
  const expected = [value, parseScalar(value)].map((each) => describe(each, isUpdated))
  await scenario.poll(async () => {
    const versions = await scenario.client.list(tagSchema, path`/v1/datasources/${id}/tags`)
    const standing = versions.filter(({ superseded }) => !superseded)
    const latest = [...new Map(standing.map((version) => [version.tag, version])).values()]
    const anyTag =
      !latest.some(({ tag }) => tag === place) && (await listChannels(scenario, id)).some((each) => each.id === place)
    const seen = latest
      .filter(({ tag, removed }) => !removed && (anyTag || tag === place))
      .flatMap(({ tag, properties }) =>
        Object.entries(properties)
          .filter(([name]) => key === name || key === `${tag}.${name}`)
          .map(([name, held]) =>
            describe(
              held,
              versions.some((other) => other.tag === tag && other.properties[name] !== held),
            ),
          ),
      )
    if (!seen.some((each) => expected.includes(each)))
      throw new Mismatch(`"${key}" in "${place}" of "${id}"`, expected[0], seen.join('; ') || 'no such property')
  })
}
