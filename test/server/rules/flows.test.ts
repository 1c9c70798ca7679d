import { expect, test } from 'vitest'
import { Api } from '../../support/api.ts'
import { applying, IMPORTS } from '../../unit/sandbox/harness.ts'

/** A namespace with the channels `raw` and `clean`, and hourly raw readings by datasource. */
async function fleet(raw) {
  const api = new Api()
  await Promise.all(['raw', 'clean'].map((id) => api.put(`/v1/channels/${id}`, { unit: 'kWh' })))
  await api.post('/v1/datasources', {
    items: Object.keys(raw).map((id) => ({ id, tags: [{ tag: 'meter', properties: { kind: 'home' } }] })),
  })
  await Promise.all(Object.entries(raw).map(([id, values]) => api.write(id, 'raw', values)))
  return api
}

const cleaning = (...rules) => ({
  sequences: [{ source: 'raw', destination: 'clean', rules: rules.map((rule) => (rule.rule ? rule : { rule })) }],
})

const hoursOf = (annotations) => annotations.map(({ name, time }) => `${name} ${time.slice(11, 13)}`)

test.concurrent('a rerun leaves no stale estimate or annotation, and a dry run leaves nothing', async () => {
  const api = await fleet({ m1: [1, undefined, 3, 99, 5] })
  const high = `const high = this.dataframe.get('raw').filter((value) => value > 50)
    if (!high.empty) this.storeAnnotations(high.map((value) => ({ value })), 'raw', 'high')`
  await api.put('/v1/rules/high_check', { source: applying('HighCheck', high) })
  await api.put(
    '/v1/flows/vee',
    cleaning('gap_check', 'high_check', { rule: 'linear_interpolation', filter: ['high_check'] }, 'store'),
  )
  const run = (more = {}) => api.succeed('/v1/flows/vee/runs', { datasourceIds: ['m1'], ...more })

  const dry = await run({ dryRun: true })
  const [{ preview }] = (await api.get(`/v1/runs/${dry.id}/outcomes`)).items
  expect(preview.series).toMatchObject([{ channel: 'clean', count: 5, sum: 15 }])
  expect(await api.values('m1', 'clean')).toEqual([])

  await run()
  expect(await api.values('m1', 'clean')).toEqual([1, 2, 3, 4, 5])
  expect((await api.readings('m1', 'clean'))[1]).toMatchObject({
    quality: 'estimated',
    attributes: { estimation_method: 'linear_interpolation' },
  })
  expect(hoursOf(await api.annotations('m1', 'raw'))).toEqual(['gap 01', 'high 03'])

  await api.write('m1', 'raw', [undefined, 7, undefined, null, null])
  await run()
  expect((await api.readings('m1', 'clean')).map(({ value, quality }) => `${value} ${quality}`)).toEqual([
    '1 measured',
    '7 measured',
    '3 measured',
  ])
  expect([await api.annotations('m1', 'raw'), await api.annotations('m1', 'clean')]).toEqual([[], []])
})

test.concurrent('each datasource ends in its own way, and the failed ones can be run again', async () => {
  const api = await fleet({ cancels: [1], fails: [2], stops: [3], works: [4] })
  const source = (failing) => `${IMPORTS}
    export class Decide extends AbstractRule {
      apply() {
        const { id } = this.datasource
        this.ruleLogger.info('deciding on', id)
        this.addTags({ tag: 'seen', properties: { times: 1 } })
        if (id === 'cancels') throw new FlowCancelException('not wanted')
        if (id === 'stops') throw new FlowStopException('enough')
        if (id === '${failing}') throw new Error('broken')
        return new RuleResult({ flowMetadataProperties: { verdict: 'fine' } })
      }
    }`
  await api.put('/v1/rules/decide', { source: source('fails') })
  await api.put('/v1/flows/decide', cleaning('store', 'decide'))
  const run = await api.run('/v1/flows/decide/runs', { filter: "meter.kind = 'home'" })
  expect(run).toMatchObject({ status: 'failed', result: { succeeded: 1, stopped: 1, cancelled: 1, failed: 1 } })
  expect(run.error).toContain('rule decide, line 9: Error: broken')

  const ids = ['cancels', 'fails', 'stops', 'works']
  expect(await Promise.all(ids.map((id) => api.values(id, 'clean')))).toEqual([[], [], [3], [4]])
  expect((await api.get('/v1/datasources?filter=seen.times%3D1')).items.map(({ id }) => id)).toEqual(['stops', 'works'])
  const logs = (await api.get(`/v1/audit-events?runId=${run.id}`)).items.filter(({ source }) => source === 'rule')
  expect(logs.map(({ message }) => message).sort()).toEqual(ids.map((id) => `deciding on ${id}`))
  const having = async (query) =>
    (await api.get(`/v1/flow-metadata?${query}`)).items.map(({ datasourceId }) => datasourceId)
  expect([await having('key=stored_count'), await having('key=verdict&value=fine')]).toEqual([ids, ['works']])

  await api.put('/v1/rules/decide', { source: source('nobody') })
  expect((await api.succeed(`/v1/runs/${run.id}/retry`)).result).toMatchObject({ datasources: 1 })
  expect(await api.values('fails', 'clean')).toEqual([2])
})

test.concurrent('a flow reads and writes other datasources, chains a flow and triggers an aggregation', async () => {
  const api = await fleet({ m1: [1, 2], m2: [10, 20] })
  await api.put('/v1/datasources/all', { filter: "meter.kind = 'home'", channels: ['clean'] })
  const source = `${IMPORTS}
    export class Share extends AbstractRule {
      prepareContext() {
        return { prepare_datasource_ids: ['m2'], prepare_datasource_tags: true, other: 'm2' }
      }
      async apply() {
        const other = this.preparedDatasources[this.context.other]
        const theirs = (await this.timeseriesService.getLatest(other.id, ['raw'])).get('raw')
        this.storeTimeseries(theirs.add(this.dataframe.get('raw')), 'clean', { datasourceId: other.id })
        this.flowProperties.factor = other.getLatestTagVersion('meter') ? 100 : 0
        this.chainFlow('second')
        return new RuleResult()
      }
    }`
  const second = `this.storeTimeseries(this.dataframe.get('raw').mul(this.flowProperties.factor), 'clean')
    this.sendVirtualDatasourceTrigger('all')`
  await Promise.all([
    api.put('/v1/rules/share', { source }),
    api.put('/v1/rules/scale', { source: applying('Scale', second) }),
  ])
  await Promise.all([api.put('/v1/flows/first', cleaning('share')), api.put('/v1/flows/second', cleaning('scale'))])
  await api.succeed('/v1/flows/first/runs', { datasourceIds: ['m1'] })
  expect(await Promise.all(['m1', 'm2', 'all'].map((id) => api.values(id, 'clean')))).toEqual([
    [100, 200],
    [11, 22],
    [111, 222],
  ])
})

test.concurrent('a chained flow starts with the readings of the one before it, stored or not', async () => {
  const api = await fleet({ small: [1, 2], large: Array.from({ length: 3001 }, () => 1) })
  const double = `this.chainFlow('second')
    return new RuleResult({ result: this.dataframe.get('raw').mul(2) })`
  const add = "this.storeTimeseries(this.dataframe.get('clean').add(this.channelData.get('raw')), 'clean')"
  await Promise.all([
    api.put('/v1/rules/double', { source: applying('Double', double) }),
    api.put('/v1/rules/add', { source: applying('Add', add) }),
  ])
  await api.put('/v1/flows/second', { sequences: [{ source: 'clean', rules: [{ rule: 'add' }] }] })
  await api.put('/v1/flows/first', cleaning('double'))
  const run = await api.run('/v1/flows/first/runs', { datasourceIds: ['small', 'large'] })
  expect(run.error).toMatch(/"large".*must store "clean"/)
  expect([await api.values('small', 'clean'), await api.values('large', 'clean')]).toEqual([[3, 6], []])
})

// The limit on that depth is in test/unit/rules/chain-depth.test.ts.
test.concurrent('each chained run is one deeper, and the first one fails with the last', async () => {
  const api = await fleet({ m1: [1] })
  const body = `this.flowProperties.turn = (this.flowProperties.turn ?? 0) + 1
    this.chainFlow(this.flowProperties.turn < 3 ? 'loop' : 'absent')`
  await api.put('/v1/rules/again', { source: applying('Again', body) })
  await api.put('/v1/flows/loop', { sequences: [{ rules: [{ rule: 'again' }] }] })
  const run = await api.run('/v1/flows/loop/runs', { datasourceIds: ['m1'] })
  expect(run).toMatchObject({ status: 'failed', error: expect.stringContaining('cannot chain flow "absent"') })
  expect((await api.get('/v1/runs?flowId=loop')).items.map(({ depth }) => depth).sort()).toEqual([0, 1, 2])
  expect(await api.refusal(409, 'POST', `/v1/runs/${run.id}/retry`)).toContain('retry that one')
})

test.concurrent('rules and flows are checked when they are saved', async () => {
  const api = await fleet({ m1: [1] })
  const refusal = (path, body) => api.refusal(400, 'PUT', path, body)
  expect(await refusal('/v1/rules/mine', { source: applying('Yours', '') })).toContain('class named Mine')
  expect(await refusal('/v1/flows/f', cleaning({ rule: 'spike_check', params: { threshold: 'high' } }))).toContain(
    'threshold',
  )
  expect(await refusal('/v1/flows/f', cleaning({ rule: 'chain_flow', params: { flow_id: 'absent' } }))).toContain(
    'absent',
  )
  const { items } = await api.get('/v1/standard-rules')
  expect(items.find(({ id }) => id === 'linear_interpolation').parameters.max_gap).toMatchObject({ default: 'PT2H' })
})
