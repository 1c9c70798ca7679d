import { z } from 'zod'
import { channelKindSchema } from '../datasources/channels.ts'
import { Refusal, type RefusalStatus } from '../errors.ts'
import { transformationSchema } from './transformation.ts'

export const PROBLEMS_LISTED = 100
export const SERIES_LISTED = 10_000
const PROBLEMS_QUOTED = 3

const problemSchema = z.object({
  line: z.int().optional(),
  column: z.string().optional(),
  message: z.string(),
  file: z.string().optional().describe('The member of an archive, or the worksheet'),
})

const seriesSummarySchema = z.object({
  datasource: z.string(),
  channel: z.string(),
  unit: z.string(),
  count: z.int().describe('Readings with a value'),
  sum: z.number(),
  start: z.string().describe("The first interval's start"),
  end: z.string().describe("The last interval's end"),
  kind: channelKindSchema,
  interval: z.string().optional().describe('The length of the intervals, when they all have the same'),
  estimated: z.int(),
  blank: z.int().describe('Rows without a value'),
  first: z.number().optional().describe("A register's first read"),
  last: z.number().optional().describe("A register's last read"),
})

export const fileReportSchema = z.object({
  series: z.array(seriesSummarySchema).describe(`The first ${SERIES_LISTED}`),
  problems: z.array(problemSchema).describe(`The first ${PROBLEMS_LISTED}`),
  format: z.string(),
  seriesCount: z.int(),
  readingCount: z.int(),
  datasourceCount: z.int(),
  problemCount: z.int(),
  duplicates: z.int().describe('Readings that repeat another exactly, and were stored once'),
  assumptions: z.array(z.string()),
  rejects: z
    .object({ count: z.int(), size: z.int() })
    .optional()
    .describe('Of an ingestion: the rows kept for download'),
  transformation: transformationSchema.optional().describe('The detected layout, to edit and reuse'),
})

export type Problem = z.infer<typeof problemSchema>
export type SeriesSummary = z.infer<typeof seriesSummarySchema>
export type FileReport = z.infer<typeof fileReportSchema>

/** A problem with its place, as in `line 7, column "Volume": ...`. */
export function describeProblem({ file, line, column, message }: Problem): string {
  const place = [file, line !== undefined && `line ${line}`, column && `column "${column}"`].filter(Boolean)
  return place.length > 0 ? `${place.join(', ')}: ${message}` : message
}

/** A file of which nothing may be stored. `report` lists why. */
export class FileRefusal extends Refusal {
  readonly report: FileReport

  constructor(name: string, report: FileReport, options: { status?: RefusalStatus; advice?: string } = {}) {
    const quoted = report.problems.slice(0, PROBLEMS_QUOTED).map(describeProblem)
    const count = report.problemCount > 1 ? ` (${report.problemCount} problems)` : ''
    const advice = options.advice ? `. ${options.advice}` : ''
    super(`${name} was refused${count}: ${quoted.join('; ')}${advice}`, { status: options.status ?? 422 })
    this.report = report
  }
}
