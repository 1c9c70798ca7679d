import type { Client } from '@temporalio/client'
import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { EventHub } from '../clickhouse/events/hub.ts'
import type { Store } from '../clickhouse/writes/commit.ts'
import type { HubSettings } from '../domain/messages/settings.ts'
import type { Endings } from '../domain/runs/endings.ts'
import type { Spool } from '../formats/spool.ts'

/** What the routes work with. */
export interface ApiServices extends Store {
  temporal: Client
  /** A client on the connection of this process's worker, which then gets a new workflow without polling for it. */
  eagerClient: Client | undefined
  taskQueue: string
  hubs: Pick<HubSettings, 'environment'>
  temporalUiUrl: string | undefined
  /** The key from the settings or the data folder, which may do anything. */
  adminKey: string
  log: Logger
  metrics: Registry
  events: EventHub
  endings: Endings
  /** Absent where no worker runs in this process. */
  spool: Spool | undefined
  /** Whether the worker in this process, if it has one, is taking work. */
  isWorking(): boolean
  /** Aborted when the process begins to stop, so that held requests are answered. */
  stopping: AbortSignal
}
