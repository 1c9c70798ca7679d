import { createWriteStream } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { cancellationSignal } from '@temporalio/activity'
import type { Database } from '../../clickhouse/connection/database.ts'
import { getDefinition, loadClassifiers, ruleFinder } from '../../clickhouse/definitions/definitions.ts'
import { getFile, readContent, rejectsKey } from '../../clickhouse/ingestion/files.ts'
import { storeFacts } from '../../clickhouse/ingestion/store-facts.ts'
import { runRow, saveRuns } from '../../clickhouse/runs/runs.ts'
import type { ChangeSet } from '../../clickhouse/writes/change-set.ts'
import { type StageRef, withStage } from '../../clickhouse/writes/stage.ts'
import type { FileContent } from '../../domain/ingestion/content.ts'
import { FileRefusal } from '../../domain/ingestion/report.ts'
import { ingestionRunSchema } from '../../domain/ingestion/requests.ts'
import { TRANSFORMATIONS } from '../../domain/kinds.ts'
import type { Run } from '../../domain/runs/run.ts'
import { readFile } from '../../formats/read-file.ts'
import { makeScratch } from '../../formats/scratch.ts'
import type { WorkerContext } from '../context.ts'
import { Intake } from './intake.ts'
import { Rejects } from './rejects.ts'

const PROGRESS_EVERY_MS = 1000

/** Records how many bytes of a file are done, now and then. A report that is lost does no harm. */
function progressReporter(db: Database, run: Run, total: number): (fraction: number) => void {
  let due = Date.now() + PROGRESS_EVERY_MS
  return (fraction) => {
    if (Date.now() < due) return
    due = Date.now() + PROGRESS_EVERY_MS
    saveRuns(db, [{ ...run, progress: { done: Math.floor(fraction * total), total } }]).catch(() => undefined)
  }
}

/** Sees what a file holds as it is read, and may add to what is staged with it. */
export interface FileWatcher {
  onContent(content: FileContent): void
  finish(changes: ChangeSet): Promise<void>
}

/** Reads a stored file, and stages its content with the report. A refused file leaves only the report. */
export async function parseFile(
  { db, sandbox, spool }: WorkerContext,
  run: Run,
  watcher?: FileWatcher,
): Promise<StageRef> {
  const { fileId, transformationId: id, options } = ingestionRunSchema.parse(run.request)
  const { namespace } = run
  const scope = { namespace, asOf: run.version - 1 }
  const [file, classifiers, definition] = await Promise.all([
    getFile(db, { namespace, id: fileId }),
    loadClassifiers(db, scope),
    id === undefined ? undefined : getDefinition(db, TRANSFORMATIONS, { ...scope, id }),
  ])
  const about = { fileId, ...(definition && { versions: { transformation: definition.version } }) }
  const signal = cancellationSignal()
  const folder = await makeScratch()
  try {
    const path = join(folder, 'file')
    if (!(await spool?.take(file.id, path)))
      await pipeline(readContent(db, namespace, file), createWriteStream(path), { signal })
    return await withStage(db, run, async (stage) => {
      const intake = new Intake({ db, run, stage, classifiers })
      const rejects = new Rejects(join(folder, 'rejects'))
      const report = await readFile({
        path,
        name: file.name,
        transformation: definition?.body,
        options,
        signal,
        onContent(content) {
          watcher?.onContent(content)
          return intake.add(content)
        },
        onProgress: progressReporter(db, run, file.size),
        transformValues: async (rule, params, values) =>
          (await sandbox.transformValues({ rule, params, values, findRule: ruleFinder(db, scope) })).map((value) =>
            String(value ?? ''),
          ),
        onReject: (reject) => rejects.add(reject),
        store: storeFacts(db, scope, classifiers),
      }).finally(() => intake.settle())
      await watcher?.finish(intake.changes)
      await intake.finish(definition?.body.flow)
      const progress = { done: file.size, total: file.size }
      intake.changes.addRow(
        'runs',
        runRow({
          ...run,
          progress,
          result: { ...report, ...about, rejects: await rejects.store(db, rejectsKey(run, fileId)) },
        }),
      )
      return stage.finish(intake.changes)
    })
  } catch (error) {
    if (error instanceof FileRefusal) await saveRuns(db, [{ ...run, result: { ...error.report, ...about } }])
    throw error
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
