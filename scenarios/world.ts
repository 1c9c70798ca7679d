import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { type IWorldOptions, World } from '@cucumber/cucumber'
import { z } from 'zod'
import { describeEnd, type RunReport, runSchema } from '../cli/follow-run.ts'
import { type Client, path } from '../client/client.ts'
import { Refusal } from '../domain/errors.ts'
import { hasEnded } from '../domain/runs/run.ts'
import type { Context } from './context.ts'
import { checkActionPeriodically } from './polling.ts'
import type { Suite } from './suite.ts'

const RUN_WAIT_SECONDS = 1800

/** `this` in a step. */
export class Scenario extends World {
  readonly suite: Suite
  #lastRunId: string | undefined
  /** Runs that failed, and that no step has expected to. */
  readonly #failures = new Map<string, RunReport>()

  constructor(options: IWorldOptions, suite: Suite) {
    super(options)
    this.suite = suite
  }

  get context(): Context {
    return this.suite.context
  }

  /** The HTTP API, in the test's namespace. */
  get client(): Client {
    return this.suite.client
  }

  /** The datasource that a step named last. */
  get datasourceId(): string {
    const id = this.suite.datasourceId
    if (id === undefined) throw new Refusal('Name a datasource first: there is a datasource with id "..."')
    return id
  }

  set datasourceId(id: string) {
    this.suite.datasourceId = id
  }

  /** The JSON of a GET, such as `/v1/flows`. Its type is taken on trust. */
  get<Answer = unknown>(route: string): Promise<Answer> {
    return this.client.call(z.custom<Answer>(), 'GET', route)
  }

  /** `checkActionPeriodically` with this scenario's context. */
  poll<Result>(check: () => Result | Promise<Result>): Promise<Result> {
    return checkActionPeriodically(this.context, check)
  }

  /** Finds a file beside the feature file or in the test folder, or in the `data` folder of either. */
  locate(name: string): string {
    const folders = [dirname(this.suite.feature), this.suite.folder].flatMap((folder) => [folder, join(folder, 'data')])
    const candidates = [...new Set(folders.map((folder) => resolve(folder, name)))]
    const found = candidates.find((candidate) => existsSync(candidate))
    if (!found) throw new Refusal(`"${name}" is at none of:\n  ${candidates.join('\n  ')}`)
    return found
  }

  /** Makes a run the one that steps mean, and waits until it has ended, unless it has a countdown. */
  async follow(runId: string): Promise<RunReport> {
    this.#lastRunId = runId
    this.context.run_id = runId
    const begun = await this.readRun()
    const run = begun.countdown ? begun : await this.readRun(RUN_WAIT_SECONDS)
    if (!begun.countdown && !hasEnded(run.status))
      throw new Refusal(`${run.summary} is still ${run.status}; the run is ${runId}`)
    if (run.status === 'failed') this.#failures.set(runId, run)
    return run
  }

  async readRun(wait = 0): Promise<RunReport> {
    if (this.#lastRunId === undefined) throw new Refusal('No step of this scenario has started a run')
    return this.client.call(runSchema, 'GET', path`/v1/runs/${this.#lastRunId}`, { query: { wait } })
  }

  acceptFailureOf({ id }: RunReport): void {
    this.#failures.delete(id)
  }

  /** Empty unless a run has failed unexpectedly. */
  describeFailures(): string {
    return [...this.#failures.values()].map((run) => describeEnd(run, '')).join('\n')
  }
}
