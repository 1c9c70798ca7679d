import { masterFieldsOf } from '../domain/ingestion/transformation.ts'
import { Unreadable } from './findings.ts'
import type { Job } from './job.ts'
import { applyTransformation } from './mapping/apply.ts'
import type { Sheet } from './table/sheet.ts'

export async function readSheets(job: Job, sheets: Sheet[]): Promise<void> {
  const given = job.input.transformation ?? {}
  for (const sheet of sheets) {
    if (given.values || masterFieldsOf(given).length > 0) await applyTransformation(job, sheet, given)
    else if (sheet.head[0]?.cells.join() === 'datasource,channel,timestamp,value') {
      await applyTransformation(job, sheet, {
        datasource: { column: 'datasource' },
        channel: { column: 'channel' },
        time: { start: { column: 'timestamp' } },
        values: [{ column: 'value' }],
      })
    } else throw new Unreadable('the header is not datasource,channel,timestamp,value; give a transformation')
  }
}
