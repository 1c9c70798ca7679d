import { randomBytes } from 'node:crypto'
import { z } from 'zod'
import { Client, type Connection, path } from '../client/client.ts'
import { type Context, newContext } from './context.ts'
import { DEFAULT_API_VERSION, type Driver, driverOf } from './drivers.ts'

/** Definitions that would go on working after the test. */
const STANDING_WORK = ['schedules', 'event-rules']

const identifiedSchema = z.object({ id: z.string() })

async function stopWork(client: Client): Promise<void> {
  for (const kind of STANDING_WORK) {
    for (const { id } of await client.list(identifiedSchema, `/v1/${kind}`))
      await client.send('DELETE', path`/v1/${kind}/${id}`)
  }
  for (const status of ['scheduled', 'running']) {
    for (const { id } of await client.list(identifiedSchema, '/v1/runs', { status, topLevel: true }))
      await client.send('POST', path`/v1/runs/${id}/cancel`)
  }
}

/** What lasts from the first scenario of a test run to the last. */
export class Suite {
  readonly context: Context
  /** The folder that was named on the command line. */
  readonly folder: string
  client: Client
  driver: Driver
  /** The datasource that steps mean when they name none. */
  datasourceId: string | undefined
  /** The time of the newest audit event that a step has counted. */
  auditedUpTo = ''
  readonly #defaultDriver: Driver
  readonly #thrownAway: Client[] = []
  #feature = ''

  /** Without a namespace in `connection`, it makes one up. */
  constructor(connection: Connection, folder: string, environment: NodeJS.ProcessEnv) {
    const version = environment.AUTOMATED_TESTS_API_VERSION || DEFAULT_API_VERSION
    this.context = newContext(environment)
    this.folder = folder
    this.#defaultDriver = driverOf(version, 'AUTOMATED_TESTS_API_VERSION')
    this.driver = this.#defaultDriver
    this.client = new Client(connection)
    if (!connection.namespace) this.useFreshNamespace()
  }

  get feature(): string {
    return this.#feature
  }

  /** A switch of the API version holds for the rest of its file. */
  enter(feature: string): void {
    if (feature !== this.#feature) this.driver = this.#defaultDriver
    this.#feature = feature
  }

  useFreshNamespace(): void {
    this.client = new Client({ ...this.client.connection, namespace: `test-${randomBytes(6).toString('hex')}` })
    this.datasourceId = undefined
    this.#thrownAway.push(this.client)
  }

  /** Leaves nothing running in the namespaces that it made up. */
  async close(): Promise<void> {
    for (const client of this.#thrownAway) await stopWork(client)
  }
}
