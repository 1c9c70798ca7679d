import type { Client } from '@temporalio/client'
import type { Store } from '../clickhouse/writes/commit.ts'
import type { HubSettings } from '../domain/messages/settings.ts'
import type { Endings } from '../domain/runs/endings.ts'
import type { Run } from '../domain/runs/run.ts'
import type { Spool } from '../formats/spool.ts'
import type { RuleSandbox } from '../sandbox/flows/pool.ts'
import type { BegunRuns } from './runs/begun-runs.ts'

/** What the activities of one worker share. */
export interface WorkerContext extends Store {
  temporal: Client
  hubs: HubSettings
  sandbox: RuleSandbox
  runs: BegunRuns
  endings: Endings
  spool: Spool | undefined
  /** For logs and metrics. After a fault it may be told of a run twice. */
  onRunEnded(run: Run): void
}
