import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, describe, expect, it } from 'vitest'
import { Api } from '../../support/api.ts'
import { tempFolder } from '../../support/process.ts'

const root = tempFolder()
afterAll(() => rmSync(root, { recursive: true }))

function project(name, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name, path)), { recursive: true })
    writeFileSync(join(root, name, path), content)
  }
  return join(root, name)
}

const chain = (flow) => `sequences: [{ rules: [{ rule: chain_flow, params: { flow_id: ${flow} } }] }]`

describe.concurrent('meterloom apply', () => {
  it('applies definitions in the order that they need, and shows a difference without making it', async () => {
    const api = new Api()
    const files = {
      'channels.yaml': Buffer.from('\ufeffraw:\r\n  unit: m³\r\n', 'utf16le'),
      'flows/a.yaml': chain('b'),
      'flows/b.yml': 'sequences: [{ source: raw, rules: [{ rule: store }] }]',
      'datasources.yaml':
        '007: { tags: [{ tag: site, properties: { postcode: 01234, ean: 871687120000000011, floors: 2 } }] }',
    }
    const folder = project('ordered', files)
    expect(await api.cli('apply', folder)).toMatchObject({ code: 0, stderr: '' })
    expect((await api.get('/v1/datasources/007')).tags[0].properties).toEqual({
      postcode: '01234',
      ean: '871687120000000011',
      floors: 2,
    })

    project('ordered', { 'channels.yaml': 'raw: { unit: kWh }' })
    const { stdout } = await api.cli('apply', folder, '--dry-run')
    expect(stdout).toMatch(/to update +channels\/raw.*-unit: m³.*\+unit: kWh/s)
    expect(stdout.match(/^unchanged/gm)).toHaveLength(3)
    expect((await api.get('/v1/channels/raw')).unit).toBe('m³')
  })

  it.each([
    ['refused', { 'flows/a.yaml': chain('nowhere') }, /flows.a\.yaml.*flow "nowhere" does not exist/],
    ['broken', { 'flows/a.yaml': 'sequences:\n  - [' }, /flows.a\.yaml: .*line 2/],
    ['twice', { 'flows/a.yaml': chain('a'), 'flows.yaml': `a: { ${chain('a')} }` }, /flows\/a is defined twice/],
  ])('names the file that is %s', async (name, files, message) => {
    expect(await new Api().cli('apply', project(name, files))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    })
  })
})
