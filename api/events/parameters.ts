import { z } from 'zod'
import { findDefinition } from '../../clickhouse/definitions/definitions.ts'
import { Refusal } from '../../domain/errors.ts'
import { type BusinessParameters, parameterAt, withParameter } from '../../domain/events/parameters.ts'
import { idSchema } from '../../domain/ids.ts'
import { BUSINESS_PARAMETERS, PARAMETERS_ID } from '../../domain/kinds.ts'
import { writeDefinition } from '../definitions/definitions.ts'
import type { Resource } from '../definitions/resource.ts'
import { flagSchema } from '../http/paging.ts'
import type { Call, Routes } from '../http/routes.ts'
import { putIntoForce } from './changes.ts'
import { EVENTS_TAG as tag } from './resources.ts'

const MAX_LENGTH = 4_000_000
const PATH = '/v1/business-params'
const LEVELS = [['name'], ['group', 'name'], ['group', 'section', 'name']]

const resource: Resource<BusinessParameters> = { kind: BUSINESS_PARAMETERS, tag, role: 'write' }

export function addParameterRoutes(routes: Routes): void {
  const { services } = routes
  const read = async (namespace: string): Promise<BusinessParameters> =>
    (await findDefinition(services.db, BUSINESS_PARAMETERS, { namespace, id: PARAMETERS_ID }))?.body ?? {}

  // Each change rewrites the document, so they take turns.
  let last: Promise<unknown> = Promise.resolve()
  const change = async (
    { namespace, caller }: Call,
    edit: (before: BusinessParameters) => BusinessParameters,
  ): Promise<void> => {
    const subject = { services, namespace, id: PARAMETERS_ID }
    const written = last.then(async () => {
      const body = edit(await read(namespace))
      if (JSON.stringify(body).length > MAX_LENGTH)
        throw new Refusal(`the business parameters must fit ${MAX_LENGTH} characters of JSON`, { status: 413 })
      await writeDefinition(resource, subject, { body, author: caller.id })
    })
    last = written.catch(() => undefined)
    await written
    await putIntoForce(BUSINESS_PARAMETERS, subject)
  }

  const whole = { path: PATH, tag, response: BUSINESS_PARAMETERS.schema }
  routes.add({ ...whole, method: 'get', role: 'read', summary: 'Get all business parameters' }, ({ namespace }) =>
    read(namespace),
  )
  routes.add(
    {
      ...whole,
      method: 'put',
      role: 'write',
      summary: 'Replace all business parameters',
      query: z.object({ dryRun: flagSchema }),
      body: BUSINESS_PARAMETERS.schema,
    },
    async (call) => {
      if (!call.query.dryRun) await change(call, () => call.body)
      return call.body
    },
  )

  for (const names of LEVELS) {
    const params = z.object(Object.fromEntries(names.map((name) => [name, idSchema])))
    const route = { path: [PATH, ...names.map((name) => `{${name}}`)].join('/'), tag, params }
    const what = names.length < 3 ? 'a business parameter, or all those under a name' : 'a business parameter'
    const pathOf = (call: Call<Record<string, string>>): string[] => names.map((name) => call.params[name] ?? '')
    const find = (parameters: BusinessParameters, path: string[]): unknown => {
      const value = parameterAt(parameters, path)
      if (value === undefined) throw new Refusal(`business parameter "${path.join('/')}" is not set`, { status: 404 })
      return value
    }
    routes.add({ ...route, method: 'get', role: 'read', summary: `Get ${what}`, response: z.unknown() }, async (call) =>
      find(await read(call.namespace), pathOf(call)),
    )
    routes.add(
      { ...route, method: 'put', role: 'write', summary: `Set ${what}`, body: z.unknown(), response: z.unknown() },
      async (call) => {
        await change(call, (before) => withParameter(before, pathOf(call), call.body))
        return call.body
      },
    )
    routes.add({ ...route, method: 'delete', role: 'write', summary: `Remove ${what}`, status: 204 }, (call) =>
      change(call, (before) => {
        find(before, pathOf(call))
        return withParameter(before, pathOf(call), undefined)
      }),
    )
  }
}
