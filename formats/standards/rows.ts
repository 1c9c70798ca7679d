import { BadCell } from '../findings.ts'
import type { Job, Part } from '../job.ts'

/** Runs `read`, and reports a BadCell that it throws as a bad row. Tells whether it went well. */
export function asRow(job: Job, { label }: Part, line: number, read: () => void, text?: () => string): boolean {
  try {
    read()
    return true
  } catch (error) {
    if (!(error instanceof BadCell)) throw error
    const { message, column } = error
    job.findings.badRow({
      line,
      ...(column && { column }),
      ...(label && { file: label }),
      message,
      text: text?.() ?? '',
    })
    return false
  }
}
