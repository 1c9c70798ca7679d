import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseXmlDocument } from 'slimdom'
import { afterAll, expect, inject, test } from 'vitest'
import { Api } from '../support/api.ts'
import { runCli, tempFolder } from '../support/process.ts'

const FIXTURES = join(import.meta.dirname, 'fixtures')
const folder = tempFolder()
afterAll(() => rmSync(folder, { recursive: true }))

async function runTests(args, env = {}) {
  const { url, key } = inject('server')
  const result = await runCli(['test', ...args], { env: { METERLOOM_URL: url, METERLOOM_API_KEY: key, ...env } })
  const namespace = /in the namespace (\S+)/.exec(result.stdout)?.[1]
  return { ...result, output: result.stdout + result.stderr, api: new Api(undefined, { namespace }) }
}

/** By scenario, the text of its failure or null. */
function readJunit(file) {
  const cases = parseXmlDocument(readFileSync(file, 'utf8')).getElementsByTagName('testcase')
  return Object.fromEntries(
    cases.map((each) => [
      each.getAttribute('name').split(': ').at(-1),
      each.getElementsByTagName('failure')[0]?.textContent ?? null,
    ]),
  )
}

test("the example project's features pass, on a server that the command starts", async () => {
  const { code, stdout, stderr } = await runCli(['test', 'examples/features'], { env: { CLICKHOUSE_URL: 'not a URL' } })
  expect(code, stdout + stderr).toBe(0)
  expect(stdout).toMatch(/(\d+) scenarios \(\1 passed\)/)
})

test('an example fails when a value is wrong, and leaves nothing running', async () => {
  const project = join(folder, 'a project (copy) [1]')
  cpSync('examples', project, { recursive: true })
  const feature = join(project, 'features/cleaning.feature')
  // As Notepad would save it.
  writeFileSync(
    feature,
    `\ufeff${readFileSync(feature, 'utf8').replace('| 3     |', '| 3.001 |').replaceAll('\n', '\r\n')}`,
  )
  const { code, output, api } = await runTests([feature], {
    DEFAULT_POLLING_TIMEOUT: '0.001',
    METERLOOM_NAMESPACE: 'real',
  })
  expect(output).toMatch(/expected +last seen/)
  expect(output).toMatch(/✗ +2025-03-03 08:45 +3\.001 estimated +3 estimated/)
  expect(code).toBe(1)
  expect(api.namespace).toMatch(/^test-/)
  expect((await api.get('/v1/schedules/nightly_districts/versions')).items.map(({ deleted }) => deleted)).toEqual([
    true,
    undefined,
  ])
})

test('steps share a context, fill in keys and references, and go through the driver of the API version', async () => {
  const { code, output, api } = await runTests([join(FIXTURES, 'passing')])
  expect(code, output).toBe(0)
  const calls = (await api.get('/v1/audit-events?source=api')).items.map(({ message }) => message).reverse()
  expect(calls.slice(-6)).toEqual([
    'PUT /v1/datasources/second',
    'POST /v1/datasources/second/aggregate',
    'POST /ewx/v1/virtualdatasource/create',
    'POST /ewx/v1/virtualdatasource/first/update',
    'POST /ewx/v1/virtualdatasource/trigger',
    'DELETE /v1/event-rules/convert',
  ])
})

test('keys are filled into a data file in its own encoding', async () => {
  const text = readFileSync(join(FIXTURES, 'passing/data/plain.csv'), 'utf8')
  const files = {
    bom: Buffer.from(`\ufeff${text}`),
    le: Buffer.from(`\ufeff${text}`, 'utf16le'),
    be: Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  }
  const steps = Object.entries(files).map(([name, bytes]) => {
    writeFileSync(join(folder, `${name}.csv`), bytes)
    return `When I upload the file "${name}.csv" where the value for "datasource_id" is "Zähler ${name}"\n`
  })
  const feature = join(folder, 'encodings.feature')
  writeFileSync(feature, `Feature: F\nScenario: S\n${steps.join('')}`)
  const { api } = await runTests([feature])
  for (const name of Object.keys(files)) expect(await api.values(`Zähler ${name}`, 'raw')).toEqual([0.1, 0.2])
})

test('AUTOMATED_TESTS_API_VERSION picks the driver', async () => {
  const feature = join(folder, 'version.feature')
  const steps = [
    'a channel "raw" in "kWh"',
    'a virtual datasource "all" with the filter "a.b = 1" and the channels "raw"',
  ]
  writeFileSync(feature, `Feature: F\nScenario: S\n${steps.map((step) => `Given ${step}\n`).join('')}`)
  const { api } = await runTests([feature], { AUTOMATED_TESTS_API_VERSION: '2' })
  expect((await api.get('/v1/audit-events')).items[0].message).toBe('PUT /v1/datasources/all')
  const refused = await runTests([feature], { AUTOMATED_TESTS_API_VERSION: '1' })
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('must be "1.5" or "2"') })
})

test('every check can fail, and the JUnit report says why', async () => {
  const report = join(folder, 'reports/junit.xml')
  const { code } = await runTests([join(FIXTURES, 'failing'), '--junit', report])
  const reasons = {
    point: /1\.00 +1\.004 measured/,
    zero: /02:00 +0 +none/,
    none: /01:00 +none +0 measured/,
    total: /expected: +2, in total 1\s+last seen: 2, in total 1\.004/,
    tag: /expected: +Rome, not updated\s+last seen: Oslo, not updated/,
    updated: /expected: +Oslo, updated\s+last seen: Oslo, not updated/,
    channel: /expected: +raw \(not source\)\s+last seen: raw \(source\)/,
    datasource: /"m2" does not exist/,
    audit: /expected: +one after/,
    event: /never logged/,
    key: /\$\{absent\} has no value/,
    reference: /\$\{rule:absent\}: there is no such rule/,
    reserved: /"init_time" is reserved/,
    version: /must be "1.5" or "2"/,
    file: /"absent.csv" is at none of/,
    run: /Ingest nonsense.csv: failed/,
    message: /expected: +{"kw":1.5}\s+last seen: nothing/,
    undefined: /^/,
    quality: /0 estimated +0 measured/,
    column: /"qualty" is not a column/,
    annotations: /01:00 +gap +none/,
  }
  const expected = Object.entries(reasons).map(([name, reason]) => [name, expect.stringMatching(reason)])
  expect(readJunit(report)).toEqual({ setup: null, ...Object.fromEntries(expected) })
  expect(code).toBe(1)
})

test('running no scenario is no success', async () => {
  const empty = await runTests(['examples/flows'])
  expect(empty).toMatchObject({ code: 1, stderr: expect.stringContaining('holds no .feature file') })
  const unmatched = await runTests([join(FIXTURES, 'failing'), '--tags', '@absent'])
  expect(unmatched).toMatchObject({ code: 1, stderr: expect.stringContaining('no scenario was run') })
})
