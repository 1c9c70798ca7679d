import { randomBytes } from 'node:crypto'
import { z } from 'zod'
import { getDefinition } from '../../clickhouse/definitions/definitions.ts'
import {
  deleteContent,
  getFile,
  listFiles,
  readContent,
  rejectsKey,
  type StoredFile,
  saveFile,
  writeContent,
} from '../../clickhouse/ingestion/files.ts'
import { getRun } from '../../clickhouse/runs/runs.ts'
import { Refusal } from '../../domain/errors.ts'
import { idSchema } from '../../domain/ids.ts'
import { readOptionsSchema } from '../../domain/ingestion/options.ts'
import { type IngestionRun, ingestionRunSchema } from '../../domain/ingestion/requests.ts'
import { TRANSFORMATIONS } from '../../domain/kinds.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { limitedBody, MEGABYTE } from '../http/body.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { attachment, streamed } from '../http/streams.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import type { ApiServices } from '../services.ts'

const MAX_TAGS = 64
const MAX_FILE_BYTES = 8192 * MEGABYTE

const tagsSchema = z
  .record(idSchema, z.string().max(1024))
  .refine((tags) => Object.keys(tags).length <= MAX_TAGS, `must be at most ${MAX_TAGS}`)
const tagsQuerySchema = z
  .string()
  .regex(/^[^=,]+=[^,]*(?:,[^=,]+=[^,]*)*$/, 'must be key=value pairs, separated by commas')
  .transform((text) => Object.fromEntries(text.split(',').map((pair) => pair.split(/=(.*)/s, 2))))
  .pipe(tagsSchema)
  .optional()
  .describe('key=value pairs, separated by commas')

const tag = 'Files'
const one = { tag, params: z.object({ id: idSchema }) }
const howToRead = readOptionsSchema.extend({
  transformation: idSchema.optional().describe('Without one the layout is detected'),
})
const starting = {
  method: 'post',
  role: 'write',
  status: 202,
  response: z.object({ ...acceptedSchema.shape, fileId: z.string() }),
} as const

const fileViewSchema = z.object({
  id: z.string(),
  name: z.string(),
  size: z.int(),
  sha256: z.string(),
  tags: z.record(z.string(), z.string()),
  createdBy: z.string(),
  createdAt: z.string(),
})

const present = (file: StoredFile): z.infer<typeof fileViewSchema> => ({
  ...file,
  createdAt: formatInstant(file.createdAt),
})

function describeIngestion(file: StoredFile, { transformation, ...options }: z.infer<typeof howToRead>): RunFields {
  const request: IngestionRun = { fileId: file.id, transformationId: transformation, options }
  return { kind: 'ingestion', summary: `Ingest ${file.name}`, request, datasource: options.datasource ?? null }
}

async function checkTransformation({ db }: ApiServices, namespace: string, id: string | undefined): Promise<void> {
  if (id !== undefined) await getDefinition(db, TRANSFORMATIONS, { namespace, id, field: 'transformation' })
}

function addIngestRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services

  const query = howToRead.extend({
    tags: tagsQuerySchema,
    name: idSchema.default('upload').describe("The file's name, which a transformation may read"),
  })
  routes.add(
    {
      ...starting,
      tag,
      path: '/v1/files',
      summary: 'Store a file and ingest it',
      query,
      upload: 'application/octet-stream',
    },
    async (call) => {
      const {
        namespace,
        caller,
        query: { name, tags = {}, ...how },
      } = call
      await checkTransformation(services, namespace, how.transformation)
      const id = `file-${randomBytes(10).toString('hex')}`
      const body = limitedBody(call, MAX_FILE_BYTES)
      const content = await writeContent(db, { namespace, id }, services.spool?.copying(id, body) ?? body)
      const file = { id, name, ...content, tags, createdBy: caller.id, createdAt: Date.now() }
      let kept = false
      try {
        const run = await startRun(services, call, {
          fields: describeIngestion(file, how),
          subject: name,
          identity: [call.query, content.sha256],
          prepare() {
            kept = true
            return saveFile(db, namespace, file)
          },
        })
        return { runId: run.id, fileId: ingestionRunSchema.parse(run.request).fileId }
      } finally {
        if (!kept) await deleteContent(db, { namespace, id })
      }
    },
  )

  routes.add(
    { ...one, ...starting, path: '/v1/files/{id}/ingest', summary: 'Ingest a stored file again', query: howToRead },
    async (call) => {
      const {
        namespace,
        params: { id },
      } = call
      const file = await getFile(db, { namespace, id })
      await checkTransformation(services, namespace, call.query.transformation)
      const run = await startRun(services, call, { fields: describeIngestion(file, call.query), subject: file.name })
      return { runId: run.id, fileId: id }
    },
  )
}

function addUpkeepRoutes(routes: Routes): void {
  const { db } = routes.services
  const body = z.strictObject({ tags: tagsSchema })
  routes.add(
    {
      ...one,
      method: 'put',
      role: 'write',
      path: '/v1/files/{id}/tags',
      summary: 'Replace the tags of a file',
      body,
      response: fileViewSchema,
    },
    async ({ namespace, params: { id }, body: { tags } }) => {
      const file = { ...(await getFile(db, { namespace, id })), tags }
      await saveFile(db, namespace, file)
      return present(file)
    },
  )

  routes.add(
    {
      ...one,
      method: 'delete',
      role: 'write',
      path: '/v1/files/{id}',
      summary: 'Delete a file; its readings stay',
      status: 204,
    },
    async ({ namespace, params: { id } }) => {
      await saveFile(db, namespace, await getFile(db, { namespace, id }), true)
      await deleteContent(db, { namespace, id })
    },
  )

  const resultSchema = z.object({ fileId: z.string(), rejects: z.object({ size: z.int() }) })
  const summary = 'Download the rows that an ingestion left out, each with its line and reason'
  routes.add(
    { ...one, method: 'get', role: 'read', path: '/v1/runs/{id}/rejects', summary, downloads: ['text/csv'] },
    async ({ namespace, params: { id } }) => {
      const run = await getRun(db, { namespace, id })
      const result = resultSchema.safeParse(run.result).data
      if (!result) throw new Refusal(`run "${id}" has kept no rejected rows`, { status: 404 })
      const name = `${(await getFile(db, { namespace, id: result.fileId })).name}.rejects.csv`
      const content = readContent(db, namespace, { ...rejectsKey(run, result.fileId), ...result.rejects, name })
      return streamed(content, { 'Content-Type': 'text/csv; charset=utf-8', 'Content-Disposition': attachment(name) })
    },
  )
}

export function addFileRoutes(routes: Routes): void {
  const { db } = routes.services
  const reading = { method: 'get', role: 'read' } as const
  addIngestRoutes(routes)
  addUpkeepRoutes(routes)

  const query = z.object({
    q: z.string().optional().describe('Text that the name holds'),
    tags: tagsQuerySchema,
    ...pageQuery(),
  })
  routes.add(
    {
      ...reading,
      tag,
      path: '/v1/files',
      summary: 'List files, newest first',
      query,
      response: pageSchema(fileViewSchema),
    },
    async ({ namespace, query: { q, tags, limit, cursor } }) => {
      const before = decodeCursor(z.object({ createdAt: z.int(), id: z.string() }), cursor)
      const files = await listFiles(db, { namespace, text: q, tags, before, limit: limit + 1 })
      return pageOf(files, { limit, present, positionOf: ({ createdAt, id }) => ({ createdAt, id }) })
    },
  )

  routes.add(
    { ...one, ...reading, path: '/v1/files/{id}', summary: 'Describe a file', response: fileViewSchema },
    async ({ namespace, params: { id } }) => present(await getFile(db, { namespace, id })),
  )

  const type = 'application/octet-stream'
  routes.add(
    { ...one, ...reading, path: '/v1/files/{id}/content', summary: 'Download a file', downloads: [type] },
    async ({ namespace, params: { id } }) => {
      const file = await getFile(db, { namespace, id })
      const headers = {
        'Content-Type': type,
        'Content-Length': String(file.size),
        'Content-Disposition': attachment(file.name),
      }
      return streamed(readContent(db, namespace, file), headers)
    },
  )
}
