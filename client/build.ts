import { writeFile } from 'node:fs/promises'
import { compile, type JSONSchema } from 'json-schema-to-typescript'
import { z } from 'zod'
import { createApi } from '../api/app.ts'

const schema = z.custom<JSONSchema>()
const contentSchema = z.record(z.string(), z.object({ schema }))

const operationSchema = z.object({
  summary: z.string(),
  parameters: z.array(z.object({ in: z.string(), name: z.string(), required: z.boolean(), schema })).default([]),
  requestBody: z.object({ content: contentSchema }).optional(),
  responses: z.record(z.string(), z.object({ content: contentSchema.optional() })),
})
type Operation = z.infer<typeof operationSchema>

const documentSchema = z.object({
  paths: z.record(z.string(), z.record(z.string(), operationSchema)),
  components: z.unknown(),
})

const JSON_TYPE = 'application/json'
const UPLOAD = { tsType: "Uint8Array | import('node:stream').Readable" }

interface Field {
  name: string
  required: boolean
  schema: JSONSchema
}

function objectOf(fields: readonly Field[]): JSONSchema {
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map((field) => [field.name, field.schema])),
    required: fields.filter((field) => field.required).map((field) => field.name),
  }
}

function inputOf({ parameters, requestBody }: Operation): JSONSchema {
  const groups = Object.entries({ params: 'path', query: 'query' }).flatMap(([name, place]) => {
    const fields = parameters.filter((parameter) => parameter.in === place)
    return fields.length > 0 ? { name, required: fields.some((field) => field.required), schema: objectOf(fields) } : []
  })
  if (!requestBody) return objectOf(groups)
  return objectOf([
    ...groups,
    { name: 'body', required: true, schema: requestBody.content[JSON_TYPE]?.schema ?? UPLOAD },
  ])
}

/** Undefined for a download, which is read as a stream. */
function outputOf({ responses }: Operation): JSONSchema | undefined {
  const content = Object.entries(responses).find(([status]) => status.startsWith('2'))?.[1].content
  if (!content) return { type: 'null' }
  const json = content[JSON_TYPE]?.schema
  return json?.format === 'binary' ? undefined : json
}

// Routes use their services only when they are called, so the document needs none.
const response = await createApi(Object.create(null)).request('/openapi.json')
const { paths, components } = documentSchema.parse(await response.json())

const routes = Object.entries(paths).flatMap(([path, operations]) =>
  Object.entries(operations).flatMap(([method, operation]) => {
    const output = outputOf(operation)
    if (!output) return []
    const sides = objectOf([
      { name: 'input', required: true, schema: inputOf(operation) },
      { name: 'output', required: true, schema: output },
    ])
    const name = `${method.toUpperCase()} ${path}`
    return { name, required: true, schema: { ...sides, description: operation.summary } }
  }),
)

const types = await compile({ ...objectOf(routes), components }, 'Operations', {
  bannerComment: '// Written from the OpenAPI document.',
  additionalProperties: false,
  ignoreMinAndMaxItems: true,
})
await writeFile(new URL('operations.d.ts', import.meta.url), types)
