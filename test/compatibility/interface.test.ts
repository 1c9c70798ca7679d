import { describe, expect, test } from 'vitest'
import { createApi } from '../../dist/api/app.js'
import { listBreaks } from './openapi.ts'
import { listRecordings, readJson } from './recordings.ts'
import { listSurface } from './surface.ts'

const document = await (await createApi({}).request('/openapi.json')).json()

describe.for(listRecordings())('since %s', (recording) => {
  test('the OpenAPI document has only grown', () => {
    expect(listBreaks(readJson(recording, 'openapi.json'), document)).toEqual([])
  })

  test('no export, command or flag is gone', async () => {
    const now = await listSurface()
    expect(readJson(recording, 'surface.json').filter((line) => !now.includes(line))).toEqual([])
  })
})

describe('comparing OpenAPI documents', () => {
  function breaksAfter(edit) {
    const changed = structuredClone(document)
    const route = changed.paths['/v1/channels/{id}']
    const body = route.put.requestBody.content['application/json'].schema
    const limit = changed.paths['/v1/channels'].get.parameters.find(({ name }) => name === 'limit')
    edit({ route, limit, body, fields: body.properties, run: changed.components.schemas.Run })
    return listBreaks(document, changed)
  }
  const parameter = (required) => ({ in: 'query', name: 'new', required, schema: {} })

  test.for(
    Object.entries({
      'a new route': ({ route }) => Object.assign(route, { patch: route.put }),
      'a new optional parameter': ({ route }) => route.put.parameters.push(parameter(false)),
      'a new optional field': ({ fields }) => Object.assign(fields, { colour: { type: 'string' } }),
      'a new choice': ({ fields }) => fields.kind.enum.push('other'),
      'a higher limit': ({ fields }) => fields.unit.maxLength++,
      'other wording': ({ fields }) => Object.assign(fields.unit, { description: 'Reworded' }),
      'a new field in an answer': ({ run }) => run.required.push('colour'),
    }),
  )('passes %s', ([, edit]) => expect(breaksAfter(edit)).toEqual([]))

  test.for(
    Object.entries({
      'a removed route': ({ route }) => delete route.delete,
      'another role': ({ route }) => Object.assign(route.put, { 'x-role': 'admin' }),
      'another status': ({ route }) => Object.assign(route.delete, { responses: { ...route.get.responses } }),
      'a new required parameter': ({ route }) => route.put.parameters.push(parameter(true)),
      'a removed field': ({ fields }) => delete fields.description,
      'a field that is now required': ({ body }) => body.required.push('name'),
      'another type': ({ fields }) => Object.assign(fields.unit, { type: 'number' }),
      'another default': ({ limit }) => limit.schema.default++,
      'a removed choice': ({ fields }) => fields.kind.enum.pop(),
      'a lower limit': ({ fields }) => fields.unit.maxLength--,
      'a new limit': ({ fields }) => Object.assign(fields.unit, { pattern: '^k' }),
      'a field that an answer may now lack': ({ run }) => run.required.pop(),
    }),
  )('fails %s', ([, edit]) => expect(breaksAfter(edit)).toHaveLength(1))
})
