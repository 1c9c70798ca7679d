import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { Api } from '../../support/api.ts'
import { tempFolder } from '../../support/process.ts'

async function apply(api, files) {
  const folder = tempFolder()
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), typeof text === 'string' ? text : JSON.stringify(text))
  }
  return api.cli('apply', folder).finally(() => rmSync(folder, { recursive: true }))
}

describe.concurrent('meterloom apply', () => {
  test('the example rules work', async () => {
    const api = new Api()
    expect(await api.cli('apply', 'examples/events')).toMatchObject({ code: 0, stderr: '' })
    const measure = (id, ts, value) =>
      api.post('/v1/events/messages', { topic: `v1/nb/bakery/measurements/${id}`, payload: { ts, value } })
    await measure('pulses', 1000, 250)
    await measure('pulses', 2000, 1000)
    expect(await api.values('bakery', 'energy_total')).toEqual([0.5, 2.5])
    await measure('demand_kw', 1000, 100)
    await api.delete('/v1/business-params/bakery/demand_limit_kw')
    await measure('demand_kw', 2000, 20)
    expect((await api.get('/v1/events/alerts')).items.map(({ payload }) => payload.message)).toEqual([
      '20 kW against 50 kW',
      '100 kW against 50 kW',
    ])
  })

  test("reads a gateway's folder: its configuration, the paths of that machine, and its blacklist", async () => {
    const api = new Api()
    const source = '\ufefffunction rule()\r\nend\r\n'
    const files = {
      'gwa-rule-engine-config.json': { rest: {}, engine: { manifest_file: '/etc/gw/mine.json', max_exec_time: 250 } },
      'mine.json': {
        a: { triggers: {}, file: '/usr/share/gw/rules/a.lua' },
        b: { triggers: {}, file: 'rules\\a.lua', max_exec_time: 5 },
      },
      'rule-blacklist.json': ['b'],
      'rules/a.lua': source,
      'rules/forgotten.lua': source,
      'event-rules/c.yaml': 'triggers: { on-publish: [x] }',
      'event-rules/c.lua': source,
    }
    expect(await apply(api, files)).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/forgotten.lua: no manifest names it\n$/),
    })
    expect(
      (await api.get('/v1/event-rules')).items.map(({ id, max_exec_time, state }) => [id, max_exec_time, state.status]),
    ).toEqual([
      ['a', 250, 'active'],
      ['b', 5, 'blacklisted'],
      ['c', 250, 'active'],
    ])
    expect((await apply(api, files)).stdout).toMatch(/^(unchanged .*\n){4}$/)
  })

  test('names the file that is missing or wrong', async () => {
    const api = new Api()
    const manifest = { 'rule-manifest.json': { a: { triggers: {}, file: 'a.lua' } } }
    expect(await apply(api, manifest)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('rule-manifest.json: a.file: cannot read'),
    })
    expect((await apply(api, { ...manifest, 'a.lua': 'function rule()\nif' })).stderr).toContain(
      'a.lua (event-rules/a): source: line 2:',
    )
  })
})
