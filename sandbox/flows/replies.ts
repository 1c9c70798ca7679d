import { z } from 'zod'
import { idSchema } from '../../domain/ids.ts'
import { END_OF_TIME } from '../../domain/time/instants.ts'

// A child has run users' code, so nothing that it says is taken on trust.

const time = z.number().min(0).max(END_OF_TIME)
const range = z.object({ start: time, end: time })
const record = z.record(z.string(), z.unknown())
const scalar = z.union([z.string(), z.number(), z.boolean()])
const scalars = z.record(z.string(), scalar)
const size = z.int().min(0)
const log = z.object({ level: z.enum(['debug', 'info', 'warning', 'error']), rule: z.string(), message: z.string() })
const origin = z.object({ rule: z.string(), stack: z.string() })

export const noteSchema = z.object({ rule: z.string().optional(), log: log.optional() })

export const envelopeSchema = z.object({ json: z.string(), bytes: z.instanceof(Uint8Array) })

const questionSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('series'), datasource: z.string(), channels: z.array(z.string()), range }),
  z.object({ kind: z.literal('datasource'), id: z.string() }),
])

export const reportSchema = z.object({
  questions: z.array(questionSchema).optional(),
  fault: z.string().optional(),
  rule: z.string().optional(),
  result: z.unknown().optional(),
})

const endingSchema = z.object({
  status: z.enum(['succeeded', 'stopped', 'cancelled', 'failed']),
  message: z.string().optional(),
  origin: origin.optional(),
  logs: z.array(log),
  metadata: z.record(z.string(), z.string()),
})

export const preparedSchema = endingSchema.extend({
  contexts: z.string(),
  datasourceIds: z.array(z.string()),
  withTags: z.boolean(),
})

const key = { datasource: z.string(), channel: z.string() }

export const appliedSchema = endingSchema.extend({
  effects: z.object({
    series: z.array(
      z.object({
        ...key,
        replaces: z.object({ start: z.number(), end: z.number() }).optional(),
        packed: z.object({
          offset: size,
          count: size,
          runs: size,
          attributes: z.array(z.tuple([z.number(), scalars])),
        }),
      }),
    ),
    annotations: z.array(
      z.object({
        ...key,
        name: idSchema,
        rule: z.string(),
        sequenceIndex: size,
        replaces: range.optional(),
        items: z.array(z.object({ time, data: record })),
      }),
    ),
    tags: z.array(
      z.object({
        datasource: z.string(),
        changes: z.array(
          z.object({
            tag: idSchema,
            validFrom: z.number().nullable(),
            removed: z.boolean(),
            properties: scalars,
            description: z.string().optional(),
          }),
        ),
      }),
    ),
    chainedFlows: z.array(
      z.object({
        flowId: idSchema,
        datasource: z.string(),
        range,
        countdown: z.number().min(0),
        flowProperties: record,
        results: z.string().optional(),
      }),
    ),
    requestedRuns: z.array(z.object({ kind: z.enum(['aggregation', 'message']), body: record })),
    others: z.array(origin.extend({ datasource: z.string() })),
  }),
})

export const transformedSchema = endingSchema
  .pick({ status: true, message: true, origin: true })
  .extend({ values: z.array(scalar.nullable()) })

export type Ending = z.infer<typeof endingSchema>
export type AppliedReply = z.infer<typeof appliedSchema>
