import { randomUUID } from 'node:crypto'
import { pathToFileURL } from 'node:url'
import { supportCodeLibraryBuilder } from '@cucumber/cucumber'
import { type ISupportCodeLibrary, loadConfiguration, runCucumber } from '@cucumber/cucumber/api'
import { messageOf, Refusal } from '../domain/errors.ts'
import type { TestFiles } from './discover.ts'
import { defineHooks } from './hooks.ts'
import { registerLoader } from './loader.ts'
import { defineAggregationSteps } from './steps/aggregation.ts'
import { defineDatasourceSteps } from './steps/datasources.ts'
import { defineDefinitionSteps } from './steps/definitions.ts'
import { defineEventSteps } from './steps/events.ts'
import { defineIngestionSteps } from './steps/ingestion.ts'
import { defineReadingSteps } from './steps/readings.ts'
import { defineRunSteps } from './steps/runs.ts'
import { defineSettingSteps } from './steps/settings.ts'
import type { Suite } from './suite.ts'

export interface TestOptions {
  /** A Cucumber tag expression. */
  tags?: string | undefined
  name?: string | undefined
  /** The file to write a JUnit report to. */
  junit?: string | undefined
  failFast?: boolean | undefined
}

async function loadSteps(suite: Suite, files: readonly string[]): Promise<ISupportCodeLibrary> {
  supportCodeLibraryBuilder.reset(process.cwd(), randomUUID)
  defineHooks(suite)
  defineSettingSteps()
  defineDefinitionSteps()
  defineDatasourceSteps()
  defineIngestionSteps()
  defineReadingSteps()
  defineRunSteps()
  defineAggregationSteps()
  defineEventSteps()
  if (files.length > 0) registerLoader()
  for (const file of files) {
    await import(pathToFileURL(file).href).catch((cause: unknown) => {
      throw new Refusal(`cannot load the steps in ${file}: ${messageOf(cause)}`, { cause })
    })
  }
  return supportCodeLibraryBuilder.finalize()
}

/** Runs features one after another, prints what happens, and says whether every scenario passed. */
export async function runFeatures(suite: Suite, files: TestFiles, options: TestOptions): Promise<boolean> {
  const { tags = '', name, junit, failFast = false } = options
  const { runConfiguration } = await loadConfiguration({
    file: false,
    provided: {
      // Cucumber reads paths as patterns.
      paths: files.features.map((file) => file.replace(/[*?[\]{}()]/g, '[$&]')),
      tags,
      name: name ? [name] : [],
      failFast,
      format: junit ? [['pretty'], ['junit', junit]] : [['pretty']],
    },
  })
  const support = await loadSteps(suite, files.steps)
  let scenarios = 0
  const { success } = await runCucumber({ ...runConfiguration, support }, {}, ({ testCase }) => {
    if (testCase) scenarios++
  })
  if (success && scenarios === 0) throw new Refusal('no scenario was run; check the files, --tags and --name')
  return success
}
