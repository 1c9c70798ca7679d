import { join } from 'node:path'
import type { Client } from '@temporalio/client'
import { type ClientConnectConfig, loadClientConnectConfig } from '@temporalio/envconfig'
import type { Logger } from 'pino'
import { Registry } from 'prom-client'
import { openDatabase } from '../clickhouse/connection/open.ts'
import type { Store } from '../clickhouse/writes/commit.ts'
import type { HubSettings } from '../domain/messages/settings.ts'
import { Endings } from '../domain/runs/endings.ts'
import { Spool } from '../formats/spool.ts'
import { claimDataFolder, locateDatabase } from './data-folder.ts'
import { openEventHub, type WiredHub } from './events/hub.ts'
import type { Settings } from './settings.ts'
import type { Shutdown } from './shutdown.ts'
import { findTemporal } from './temporal/binary.ts'
import { connectTemporal, liveWaker } from './temporal/connect.ts'
import { EmbeddedTemporal } from './temporal/embedded.ts'

/** What the API and the worker of one process share. */
export interface Services extends Store {
  settings: Settings
  log: Logger
  metrics: Registry
  temporal: Client
  temporalConfig: ClientConnectConfig
  temporalUiUrl: string | undefined
  taskQueue: string
  hubs: HubSettings
  events: WiredHub
  endings: Endings
  spool: Spool | undefined
}

export interface Startup {
  /** `serve` is both halves. */
  role: 'serve' | 'api' | 'worker'
  settings: Settings
  log: Logger
  shutdown: Shutdown
  /** Tells the user of something slow. */
  announce(text: string): void
}

async function reachTemporal(startup: Startup): Promise<Pick<Services, 'temporalConfig' | 'temporalUiUrl'>> {
  const { settings, log, shutdown, announce } = startup
  if (settings.temporalAddress)
    return { temporalConfig: loadClientConnectConfig(), temporalUiUrl: settings.temporalUiUrl }
  const binary = await findTemporal(settings.temporalBinary, announce)
  const embedded = new EmbeddedTemporal({ binary, folder: join(settings.data, 'temporal'), log })
  shutdown.add(() => embedded.stop())
  await embedded.start()
  const temporalConfig = { connectionOptions: { address: embedded.address }, namespace: 'default' }
  return { temporalConfig, temporalUiUrl: settings.temporalUiUrl ?? embedded.uiUrl }
}

/** Connects to ClickHouse and Temporal, starting embedded ones where no address is set. */
export async function openServices(startup: Startup): Promise<Services> {
  const { settings, log, shutdown } = startup
  const { data, clickhouseUrl: url, taskQueue } = settings
  if (!url || !settings.temporalAddress) await claimDataFolder(data)
  // ClickHouse comes first: its lock on the folder keeps a second process away from the first one's Temporal.
  const db = await openDatabase(locateDatabase(settings))
  shutdown.add(() => db.close())
  const reached = await reachTemporal(startup)
  const temporal = await connectTemporal(reached.temporalConfig)
  shutdown.add(() => temporal.connection.close())
  const spool = startup.role === 'serve' ? new Spool() : undefined
  shutdown.add(async () => spool?.close())
  const services = {
    ...reached,
    settings,
    log,
    metrics: new Registry(),
    db,
    temporal,
    taskQueue,
    hubs: settings.hubs,
    endings: new Endings(),
    spool,
    wakeLive: liveWaker(temporal, taskQueue),
  }
  return { ...services, events: openEventHub(services, shutdown) }
}
