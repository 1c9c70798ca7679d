import { isUtf8 } from 'node:buffer'
import { readFile } from 'node:fs/promises'
import { basename } from 'node:path'
import { Readable } from 'node:stream'
import { startRun } from '../cli/follow-run.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import { fileReportSchema } from '../domain/ingestion/report.ts'
import { fillIn, valuesOf } from './context.ts'
import type { Scenario } from './world.ts'

/** Fills in a text file in its own encoding. Workbooks and archives stay as they are. */
function filledIn(bytes: Buffer, values: ReadonlyMap<string, unknown>): Buffer {
  const inUtf16 = (text: Buffer): Buffer => Buffer.from(fillIn(text.toString('utf16le'), values), 'utf16le')
  const mark = bytes.length % 2 === 0 ? bytes.toString('hex', 0, 2) : ''
  if (mark === 'fffe') return inUtf16(bytes)
  if (mark === 'feff') return inUtf16(bytes.swap16()).swap16()
  if (bytes.includes(0)) return bytes
  const encoding = isUtf8(bytes) ? 'utf8' : 'latin1'
  return Buffer.from(fillIn(bytes.toString(encoding), values), encoding)
}

/** Ingests a data file. If it holds one datasource, later steps mean that one. */
export async function upload(scenario: Scenario, name: string, options: Record<string, string> = {}): Promise<void> {
  const bytes = await readFile(scenario.locate(name))
    .then((content) => filledIn(content, valuesOf(scenario.context, 'file')))
    .catch((cause: unknown) => {
      throw new Refusal(`Cannot upload ${name}: ${messageOf(cause)}`, { cause })
    })
  const query = { name: basename(name), ...options }
  const run = await scenario.follow(
    await startRun(scenario.client, '/v1/files', { query, body: Readable.from([bytes]) }),
  )
  const report = fileReportSchema.safeParse(run.result).data
  if (report?.datasourceCount === 1 && report.series[0]) scenario.datasourceId = report.series[0].datasource
}
