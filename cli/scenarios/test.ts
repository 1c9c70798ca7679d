import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import type { Command } from 'commander'
import type { Connection } from '../../client/client.ts'
import { discover, type TestFiles } from '../../scenarios/discover.ts'
import type { TestOptions } from '../../scenarios/run-features.ts'
import { Suite } from '../../scenarios/suite.ts'
import { listLocalServers } from '../../worker/local-servers.ts'
import { readSettings } from '../../worker/settings.ts'
import { type ClientFlags, connect } from '../connect.ts'
import { withServer } from '../serve.ts'

interface TestFlags extends ClientFlags, TestOptions {
  embedded?: boolean
}

/** A server of the test's own must not join the ClickHouse, Temporal or broker that the environment may name. */
const INHERITED = /^METERLOOM_(?:TEMPORAL_BINARY|LOG_LEVEL|RULE_)/

async function test(connection: Connection, files: TestFiles, flags: TestFlags): Promise<void> {
  // METERLOOM_NAMESPACE is where the user's real data is, so only the flag counts.
  const suite = new Suite({ ...connection, namespace: flags.namespace }, files.folder, process.env)
  await suite.client.send('GET', '/v1/channels', { query: { limit: 1 } })
  console.log(`Testing on ${connection.url}, in the namespace ${suite.client.connection.namespace}`)
  const { runFeatures } = await import('../../scenarios/run-features.ts')
  const interrupted = new Promise<false>((stop) => process.once('SIGINT', () => stop(false)))
  try {
    if (!(await Promise.race([runFeatures(suite, files, flags), interrupted]))) process.exitCode = 1
  } finally {
    await suite.close()
  }
}

async function testOnOwnServer(files: TestFiles, flags: TestFlags): Promise<void> {
  const data = await mkdtemp(join(tmpdir(), 'meterloom-scenarios-'))
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)))
  const settings = readSettings({
    METERLOOM_LOG_LEVEL: 'error',
    ...inherited,
    METERLOOM_DATA: data,
    METERLOOM_PORT: '0',
  })
  try {
    await withServer({ role: 'serve', settings }, ({ api }, interrupted) =>
      Promise.race([
        test({ url: api?.url ?? '', key: api?.adminKey ?? '' }, files, flags),
        interrupted.then(() => {
          process.exitCode = 1
        }),
      ]),
    )
  } finally {
    await rm(data, { recursive: true, force: true })
  }
}

function hasServer({ url, data }: TestFlags): boolean {
  const folder = resolve(process.env.METERLOOM_DATA || '.meterloom')
  return (
    Boolean(url || data || process.env.METERLOOM_URL) || listLocalServers().some((server) => server.data === folder)
  )
}

export function addTest(program: Command): void {
  program
    .command('test <dir>')
    .description('run the scenarios in a folder of .feature files, or in one such file, in a throw-away namespace')
    .option('--tags <expression>', 'only scenarios with these tags, such as "@billing and not @slow"')
    .option('--name <pattern>', 'only scenarios whose name matches')
    .option('--junit <file>', 'also write a JUnit report')
    .option('--fail-fast', 'stop at the first failure')
    .option('--url <url>', "the server (METERLOOM_URL; default: this folder's running one, or else one of its own)")
    .option('--data <dir>', 'the data folder of a server on this machine, to find it and its key')
    .option('--embedded', 'start a server of its own, whatever else is running')
    .option('--namespace <name>', 'use this namespace, and leave it as it is afterwards')
    .action(async (place: string, flags: TestFlags) => {
      const files = await discover(place)
      if (hasServer(flags) && !flags.embedded) await test(connect(flags).connection, files, flags)
      else await testOnOwnServer(files, flags)
      // After an interruption Cucumber would go on, and a user's step may have left a timer behind.
      process.stdout.write('', () => process.exit())
    })
}
