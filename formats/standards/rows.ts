import { BadCell } from '../findings.ts'
import type { Job, Part } from '../job.ts'

/** Reports a BadCell as a bad row, and throws any other error on. */
export function reportBadRow(job: Job, { label }: Part, line: number, error: unknown, text?: () => string): void {
  if (!(error instanceof BadCell)) throw error
  const { message, column } = error
  job.findings.badRow({ line, ...(column && { column }), ...(label && { file: label }), message, text: text?.() ?? '' })
}

/** The result of `read`; undefined if it met a BadCell, which is reported as a bad row. */
export function asRow<Result>(
  job: Job,
  part: Part,
  line: number,
  read: () => Result,
  text?: () => string,
): Result | undefined {
  try {
    return read()
  } catch (error) {
    reportBadRow(job, part, line, error, text)
    return undefined
  }
}
