import { rm } from 'node:fs/promises'
import { FileRefusal, type FileReport } from '../domain/ingestion/report.ts'
import { Unreadable } from './findings.ts'
import type { Job, ReadFileInput } from './job.ts'
import { readPart } from './read-part.ts'
import { emitSeries, type SeriesTotals } from './series/emit-series.ts'
import { startJob } from './start-job.ts'

export type { Reject } from './findings.ts'
export type { ReadFileInput } from './job.ts'

/** The share of the work that is done once every row is parsed. */
const PARSED = 0.6

function reportOf({ findings, formats, layouts }: Job, totals: SeriesTotals): FileReport {
  const distinctLayouts = new Set(layouts.map((layout) => JSON.stringify(layout)))
  return {
    series: totals.series,
    problems: findings.problems,
    format: [...formats].join(', ') || 'unknown',
    seriesCount: totals.seriesCount,
    readingCount: totals.readingCount,
    datasourceCount: totals.datasources.size,
    problemCount: findings.problemCount,
    duplicates: findings.duplicates,
    assumptions: [...findings.assumptions],
    ...(distinctLayouts.size === 1 && { transformation: layouts[0] }),
  }
}

/**
 * Reads a file of any supported format, hands its series and master data to `onContent`, and says what it found.
 * Throws a FileRefusal when nothing of the file may be stored.
 */
export async function readFile(input: ReadFileInput): Promise<FileReport> {
  const { job, scratch } = await startJob(input)
  const { findings, collector, masterData } = job
  const totals: SeriesTotals = { series: [], seriesCount: 0, readingCount: 0, datasources: new Set() }
  const isRefused = (): boolean => findings.badRows > 0 && job.options.onError !== 'skip'
  try {
    job.stage(0, PARSED)
    await readPart(job, { path: input.path, name: input.name })
    job.stage(PARSED, 1)
    await emitSeries(job, totals)
    for (const content of masterData.contents()) {
      totals.datasources.add(content.datasource)
      if (!isRefused()) await input.onContent(content)
      await job.breathe()
    }
    await job.breathe()
    if (totals.datasources.size === 0 && !isRefused()) throw new Unreadable('the file holds no reading with a value')
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    findings.fail({ ...error.place, message: error.message })
    throw new FileRefusal(input.name, reportOf(job, totals), { status: error.status })
  } finally {
    collector.runs.close()
    await rm(scratch, { recursive: true, force: true })
  }
  if (isRefused()) {
    const advice = 'Nothing was stored; --on-error skip (onError: skip) stores the other rows'
    throw new FileRefusal(input.name, reportOf(job, totals), { advice })
  }
  job.progress(1)
  return reportOf(job, totals)
}
