import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, dirname, join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { isolated, Server, tempFolder } from '../support/process.ts'

const TSC = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')
const scratch = tempFolder()
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

// Inside a git hook, GIT_* would point these commands at the real repository.
const inherited = Object.fromEntries(Object.entries(isolated({})).filter(([name]) => !name.startsWith('GIT_')))

/** What a command prints. It must succeed. */
function run(cwd, [command, ...args], env = {}) {
  const options = { cwd, env: { ...inherited, ...env }, maxBuffer: 2 ** 26, timeout: 800_000, killSignal: 'SIGKILL' }
  return new Promise((done, fail) =>
    execFile(command, args, options, (error, stdout) =>
      error ? fail(new Error(error.message + stdout)) : done(stdout),
    ),
  )
}

async function packed() {
  await run('.', ['npm', 'pack', '--pack-destination', scratch])
  return join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz')),
  )
}

/** A repository of the files as they are now, whether or not they are committed. */
async function committed() {
  const repository = join(scratch, 'repository')
  const filter = (path) => !['.git', '.meterloom', 'node_modules', 'dist'].includes(basename(path))
  cpSync('.', repository, { recursive: true, filter })
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'All']]) await run(repository, [...git, ...args])
  return `git+file://${repository}`
}

test('what must match the shipped workflow bundle, or writes the data folder, has an exact version', () => {
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
  const names = Object.keys(dependencies).filter((name) => name.startsWith('@temporalio/'))
  for (const name of ['chdb', '@temporalio/worker', ...names]) expect(dependencies[name], name).toMatch(/^[\d.]+$/)
})

const SOURCES = { 'a tarball': packed, 'a git URL': committed }

describe.for(Object.keys(SOURCES))('installed from %s', (source) => {
  const folder = join(scratch, source.replaceAll(' ', '-'))
  const meterloom = (args, env = {}) => run(folder, ['npx', '--no-install', 'meterloom', ...args.split(' ')], env)

  beforeAll(async () => {
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{}')
    await run(folder, ['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', await SOURCES[source]()])
  })

  test('it holds no tests and no benchmark', () => {
    const root = join(folder, 'node_modules/meterloom')
    expect(
      [...readdirSync(root), ...readdirSync(join(root, 'dist'))].filter((name) => /^(test|bench)$/.test(name)),
    ).toEqual([])
  })

  test('the demo runs', async () => {
    expect(await meterloom('demo --exit')).toContain('district-harbour')
  })

  test("a new project has types, applies and passes its scenarios, and the client's example works", async () => {
    const steps = await meterloom('init')
    const [, example] = /```ts\n([^`]*)```/.exec(readFileSync('docs/client.md', 'utf8'))
    writeFileSync(join(folder, 'example.mts'), example)
    cpSync('test/package/fixtures/types.mts', join(folder, 'types.mts'))
    await run(folder, [process.execPath, TSC])

    const server = await new Server({ main: join(folder, 'node_modules/.bin/meterloom') }).start()
    onTestFinished(() => server.remove())
    const env = { METERLOOM_URL: server.url, METERLOOM_API_KEY: server.key }
    const printed = []
    for (const [, args] of steps.matchAll(/^ +meterloom ((?!serve)[^#\n]*)/gm))
      printed.push(await meterloom(args.trim(), env))
    expect(printed).toHaveLength(5)
    expect(printed[0]).toContain('2 scenarios (2 passed)')

    await run(folder, ['npx', '--no-install', 'esbuild', 'example.mts', '--outfile=example.mjs'])
    expect(await run(folder, [process.execPath, 'example.mjs'], { ...env, FORCE_COLOR: '0' })).toBe(
      'succeeded 0.75\n404\n',
    )
  })
})
