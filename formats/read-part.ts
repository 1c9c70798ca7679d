import type { Job, Part } from './job.ts'
import { readSheets } from './read-sheets.ts'
import { openDelimited } from './table/delimited.ts'
import { decodeText } from './text/decode.ts'

/** Reads one file by what its bytes are, whatever its name says. */
export async function readPart(job: Job, part: Part): Promise<void> {
  const text = await decodeText(job, part)
  job.formats.add('csv')
  await readSheets(job, [await openDelimited(job, part, text)])
}
