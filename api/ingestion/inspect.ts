import { createWriteStream } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { z } from 'zod'
import { LATEST } from '../../clickhouse/connection/database.ts'
import { getDefinition, loadClassifiers } from '../../clickhouse/definitions/definitions.ts'
import { storeFacts } from '../../clickhouse/ingestion/store-facts.ts'
import { idSchema } from '../../domain/ids.ts'
import type { FileContent } from '../../domain/ingestion/content.ts'
import { readOptionsSchema } from '../../domain/ingestion/options.ts'
import { FileRefusal, fileReportSchema } from '../../domain/ingestion/report.ts'
import { TRANSFORMATIONS } from '../../domain/kinds.ts'
import { presentedReadingSchema, presentReadings } from '../../domain/readings/present.ts'
import { sliceReadings } from '../../domain/readings/readings.ts'
import { readFile } from '../../formats/read-file.ts'
import { makeScratch } from '../../formats/scratch.ts'
import { limitedBody, MEGABYTE } from '../http/body.ts'
import type { Routes } from '../http/routes.ts'

const MAX_INSPECTED_BYTES = 256 * MEGABYTE
const PREVIEWED_SERIES = 4
const PREVIEWED_READINGS = 40_000

const previewSchema = z.object({
  datasource: z.string(),
  channel: z.string(),
  readings: z.array(presentedReadingSchema),
})

const inspectionSchema = fileReportSchema.extend({
  refusal: z.string().nullable().describe('Why ingesting the file with these options would store nothing'),
  preview: z
    .array(previewSchema)
    .describe(`The first ${PREVIEWED_READINGS} readings of the first ${PREVIEWED_SERIES} series`),
})

export function addInspectRoute(routes: Routes): void {
  const { db } = routes.services
  routes.add(
    {
      tag: 'Files',
      method: 'post',
      path: '/v1/files/inspect',
      role: 'write',
      audited: false,
      summary: 'Say what ingesting a file would store, and store nothing',
      upload: 'application/octet-stream',
      query: readOptionsSchema.extend({ name: idSchema.default('upload'), transformation: idSchema.optional() }),
      response: inspectionSchema,
    },
    async ({ namespace, request, query: { name, transformation: id, ...options } }) => {
      const definition =
        id === undefined
          ? undefined
          : await getDefinition(db, TRANSFORMATIONS, { namespace, id, field: 'transformation' })
      const store = storeFacts(db, { namespace, asOf: LATEST }, await loadClassifiers(db, { namespace }))
      const preview: z.infer<typeof previewSchema>[] = []
      const onContent = async (content: FileContent): Promise<void> => {
        if (content.type !== 'series' || preview.length === PREVIEWED_SERIES) return
        const { datasource, channel, readings } = content
        if (preview.some((known) => known.datasource === datasource && known.channel === channel)) return
        preview.push({
          datasource,
          channel,
          readings: presentReadings(sliceReadings(readings, 0, PREVIEWED_READINGS), { withEnds: true }),
        })
      }
      const folder = await makeScratch()
      try {
        const path = join(folder, 'file')
        await pipeline(limitedBody({ request }, MAX_INSPECTED_BYTES), createWriteStream(path))
        const report = await readFile({
          path,
          name,
          transformation: definition?.body,
          options,
          store,
          onContent,
          signal: request.signal,
        })
        return { ...report, refusal: null, preview }
      } catch (error) {
        if (error instanceof FileRefusal) return { ...error.report, refusal: error.message, preview: [] }
        throw error
      } finally {
        await rm(folder, { recursive: true, force: true })
      }
    },
  )
}
