import { Command } from 'commander'
import { readManifest } from '../api/manifest.ts'
import { Refusal } from '../domain/errors.ts'
import { addKeys } from './access/keys.ts'
import { addAggregate } from './aggregation/aggregate.ts'
import { addBackup } from './backup.ts'
import { addApply } from './definitions/apply.ts'
import { addDemo } from './demo/demo.ts'
import { addRun } from './flows/run.ts'
import { addExport } from './ingestion/export.ts'
import { addIngest } from './ingestion/ingest.ts'
import { addInspect } from './ingestion/inspect.ts'
import { addInit } from './init.ts'
import { addSql } from './paths/sql.ts'
import { addTest } from './scenarios/test.ts'
import { addServe } from './serve.ts'

export function createProgram(): Command {
  const { version, description } = readManifest()
  const program = new Command('meterloom').description(description).version(version).showHelpAfterError('(see --help)')
  addInit(program)
  addServe(program)
  addDemo(program)
  addApply(program)
  addInspect(program)
  addIngest(program)
  addExport(program)
  addRun(program)
  addAggregate(program)
  addTest(program)
  addSql(program)
  addKeys(program)
  addBackup(program)
  return program
}

export async function main(argv: string[]): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => process.exit())
  try {
    await createProgram().parseAsync(argv)
  } catch (error) {
    console.error(error instanceof Refusal ? `meterloom: ${error.message}` : error)
    process.exitCode = 1
  }
}
