import { describe, expect, test } from 'vitest'
import { applying, finder, IMPORTS, QUARTER, quarters, rows, START, useSandbox } from './harness.ts'

const { run, sandbox } = useSandbox()

test('checks gaps, interpolates, stores and chains', async () => {
  const [outcome] = await run({
    steps: ['gap_check', 'linear_interpolation', 'store', { rule: 'chain_flow', params: { flow_id: 'next' } }],
    stored: { m1: { raw: quarters([75, null, null, null, null, 100]) } },
  })
  expect(outcome).toMatchObject({ status: 'succeeded', metadata: { gap_count: '4' } })
  expect(rows(outcome.effects.readings[0])).toEqual([
    [0, 75, 'measured'],
    [1, 80, 'estimated'],
    [2, 85, 'estimated'],
    [3, 90, 'estimated'],
    [4, 95, 'estimated'],
    [5, 100, 'measured'],
  ])
  expect(outcome.effects.chainedFlows).toMatchObject([{ flowId: 'next', datasource: 'm1', countdown: 0 }])
})

const SCALE = `${IMPORTS}
export class ScaleReadings extends AbstractRule {
  prepareContext() {
    this.ruleLogger.info('looking at', this.datasource.id)
    if (!this.datasource.getLatestTagVersion('meter')) throw new FlowCancelException('no meter tag')
    return {}
  }

  apply({ factor }: { factor: number }) {
    const scaled = this.dataframe.get(this.sourceColumn).map((value) => value * factor)
    this.storeTimeseries(scaled, this.destinationColumn)
    return new RuleResult({ result: scaled, flowMetadataProperties: { reading_count: String(scaled.length) } })
  }
}`

test("runs a user's TypeScript rule, which may cancel one datasource", async () => {
  const meter = { tag: 'meter', validFrom: null, removed: false, properties: {}, version: 1, createdBy: 'ada' }
  const [kept, cancelled] = await run({
    rules: { scale_readings: SCALE },
    steps: [{ rule: 'scale_readings', params: { factor: 10 } }],
    stored: { m1: { raw: quarters([1, null, 3]) }, m2: { raw: quarters([1]) } },
    tags: { m1: [meter] },
  })
  expect(kept).toMatchObject({ status: 'succeeded', metadata: { reading_count: '2' } })
  expect(kept.logs).toEqual([{ level: 'info', rule: 'scale_readings', message: 'looking at m1' }])
  expect(rows(kept.effects.readings[0])).toEqual([
    [0, 10, 'measured'],
    [2, 30, 'measured'],
  ])
  expect(cancelled).toMatchObject({
    status: 'cancelled',
    message: 'no meter tag',
    logs: [{ message: 'looking at m2' }],
  })
})

test("an error names the line in the author's source", async () => {
  const [outcome] = await run({ rules: { broken: applying('Broken', 'type Unused = number\n\n\nnull.value') } })
  expect(outcome.message).toMatch(/^rule broken, line 6: TypeError: Cannot read properties of null/)
})

test('rules import and inherit to any depth, and an error is found where it is', async () => {
  const rules = {
    base: `${IMPORTS}
      export class Base extends AbstractRule {
        prepareContext() { return { factor: this.factor() } }
        factor() { return 1 }
        apply() {
          if (this.datasource.id === 'm2') throw new Error('not this one')
          return new RuleResult({ result: this.dataframe.get('raw').mul(this.context.factor) })
        }
      }`,
    middle: "import { Base } from 'base'\nexport class Middle extends Base { factor() { return super.factor() * 2 } }",
    top: `import { Middle } from './middle'
      import { Store } from 'store'
      export class Top extends Middle {
        constructor() { super() }
        factor() { return super.factor() * 5 }
        apply() {
          this.dataframe.set('clean', super.apply().result)
          return new Store(this).apply()
        }
      }`,
  }
  const [good, bad] = await run({
    rules,
    steps: ['top'],
    stored: { m1: { raw: quarters([3]) }, m2: { raw: quarters([3]) } },
  })
  expect(rows(good.effects.readings[0])).toEqual([[0, 30, 'measured']])
  expect(bad.message).toBe('rule base, line 6 (used by rule top): Error: not this one')
})

test('a profile that a batch shares is read once, and no datasource can change it for the next', async () => {
  const body = `const profile = (await this.timeseriesService.getLatest('profile', ['raw'])).get('raw')
    this.storeTimeseries(profile.mul(this.dataframe.get('raw')), 'clean')
    profile.columns.values[0] = 0`
  const reads = []
  const stored = { m1: { raw: quarters([1]) }, m2: { raw: quarters([2]) }, profile: { raw: quarters([7]) } }
  const outcomes = await run({
    rules: { shape: applying('Shape', body) },
    stored,
    ids: ['m1', 'm2'],
    onRead: (read) => reads.push(read),
  })
  expect(outcomes.map(({ effects }) => effects.readings[0].readings.values[0])).toEqual([7, 14])
  expect(reads).toHaveLength(1)
})

test.each([
  "this.storeTimeseries((await this.timeseriesService.getLatest(this.datasource.id, 'raw')).get('raw'), 'clean')",
  "this.storeTimeseries(this.dataframe.get('raw'), 'clean', { replace: true })",
])('%s loads no more at a time than fits in memory', async (body) => {
  const values = [1, 2, 3, 4, 5]
  const stored = Object.fromEntries(
    values.map((value) => [`m${value}`, { raw: quarters([value]), clean: quarters([0]) }]),
  )
  const rules = { copy: applying('Copy', body) }
  const load = async (volume) => {
    const reads = { now: 0, most: 0 }
    const onRead = async () => {
      reads.most = Math.max(reads.most, ++reads.now)
      await new Promise(setImmediate)
      reads.now--
    }
    const outcomes = await run({ rules, stored, volume, onRead })
    return [reads.most, outcomes.map(({ effects, message }) => message ?? effects.readings[0].readings.values[0])]
  }
  expect(await load(10)).toEqual([5, values])
  expect(await load(900_000)).toEqual([2, values])
  expect(await load(20_000_000)).toEqual([1, values])
  expect(await load(20_000_001)).toEqual([0, values.map(() => expect.stringContaining('work on a shorter range'))])
})

test.each([
  "this.storeTimeseries(this.dataframe.get('raw'), 'clean', { datasourceId: 'absent' })",
  "await this.timeseriesService.getLatest('absent', 'raw')",
])('%s fails, naming the line', async (body) => {
  const [outcome] = await run({ rules: { far: applying('Far', body) } })
  expect(outcome.message).toMatch(/^rule far, line 3: .*datasource absent does not exist$/)
  expect(outcome.effects.readings).toEqual([])
})

test('a fault of the store rejects the batch, even if the rule catches errors, and the sandbox goes on', async () => {
  const rules = { careful: applying('Careful', "try { await this.timeseriesService.getLatest('m1', 'raw') } catch {}") }
  const onRead = () => {
    throw new Error('connection lost')
  }
  await expect(run({ rules, onRead })).rejects.toThrow('connection lost')
  expect(await run({ rules })).toMatchObject([{ status: 'succeeded' }])
})

test('a batch can be cancelled while a rule runs', async () => {
  const cancel = new AbortController()
  const rules = { endless: applying('Endless', "await this.timeseriesService.getLatest('m1', 'raw'); for (;;);") }
  const onRead = () => setImmediate(() => cancel.abort(new Error('cancelled')))
  await expect(run({ rules, onRead, signal: cancel.signal })).rejects.toThrow('cancelled')
})

test('every bit of a reading survives the way in and out', async () => {
  const raw = quarters([
    -0,
    5e-324,
    Number.MAX_VALUE,
    null,
    0.1 + 0.2,
    new Float64Array(new Uint16Array([0xd800, 0, 0xdc00, 0x3ff0]).buffer)[0],
  ])
  raw.qualities[1] = 2
  raw.lengths[2] = 7
  raw.attributes = ['', '{"flag":"é","n":1,"ok":true}', '', '', '']
  const [outcome] = await run({ steps: ['store'], stored: { m1: { raw } } })
  expect(outcome.effects.readings[0].readings).toEqual(raw)
})

describe('store', () => {
  const range = { start: START + QUARTER, end: START + 4 * QUARTER }

  test('removes what an earlier run left in the range', async () => {
    const stored = { m1: { raw: quarters([1, 1, null, 1, 1]), clean: quarters([9, 9, 9, 9, 9]) } }
    const [outcome] = await run({ steps: ['store'], stored, range })
    expect(rows(outcome.effects.readings[0])).toEqual([
      [1, 1, 'measured'],
      [2, 0, 'removed'],
      [3, 1, 'measured'],
    ])
  })

  test('never removes a raw reading', async () => {
    const rules = [
      { rule: 'negative_check' },
      { rule: 'linear_interpolation', filter: ['negative_check'] },
      { rule: 'store' },
    ]
    const [outcome] = await run({ sequences: [{ source: 'raw', rules }], stored: { m1: { raw: quarters([1, -1]) } } })
    expect(rows(outcome.effects.readings[0])).toEqual([[0, 1, 'measured']])
  })
})

test('a later sequence reads what this run made, not what an earlier run stored', async () => {
  const sequences = [
    { source: 'raw', destination: 'clean', rules: [{ rule: 'convert_units', params: { factor: 2 } }] },
    { source: 'clean', destination: 'other', rules: [{ rule: 'store' }] },
  ]
  const [outcome] = await run({ sequences, stored: { m1: { raw: quarters([1]), clean: quarters([50, 50]) } } })
  expect(rows(outcome.effects.readings[0])).toEqual([[0, 2, 'measured']])
})

test('a total over part of an hour includes what earlier runs cleaned', async () => {
  const sequences = [
    { source: 'raw', destination: 'clean', rules: [{ rule: 'store' }] },
    {
      source: 'clean',
      destination: 'other',
      rules: [{ rule: 'resample', params: { interval: 'PT1H' } }, { rule: 'store' }],
    },
  ]
  const stored = { m1: { raw: quarters([1, 1, 1, 7]), clean: quarters([1, 1, 1, 1]) } }
  const [outcome] = await run({ sequences, stored, range: { start: START + 3 * QUARTER, end: START + 4 * QUARTER } })
  expect(rows(outcome.effects.readings[1])).toEqual([[0, 10, 'measured']])
})

test("a filter leaves out what its rule found on another sequence's channel", async () => {
  const rules = [{ rule: 'negative_check' }, { rule: 'linear_interpolation', filter: ['negative_check'] }]
  const sequences = [
    { source: 'other', rules },
    { source: 'raw', destination: 'clean', rules: [...rules, { rule: 'store' }] },
  ]
  const [outcome] = await run({ sequences, stored: { m1: { raw: quarters([1, 9, 1]), other: quarters([1, -1, 1]) } } })
  expect(rows(outcome.effects.readings[0])[1]).toEqual([1, 9, 'measured'])
})

test('a transform rule maps each value, or names the one that it fails on', async () => {
  const findRule = finder({
    hex: `${IMPORTS}
      export class Hex extends AbstractTransformRule {
        apply(value: string, { prefix }) {
          if (!value.startsWith(prefix)) throw new Error('no prefix')
          return Number.parseInt(value.slice(prefix.length), 16) || null
        }
      }`,
  })
  const transform = (values) => sandbox.transformValues({ rule: 'hex', findRule, params: { prefix: '#' }, values })
  expect(await transform(['#ff', '#0'])).toEqual([255, null])
  await expect(transform(['#1', 'ff'])).rejects.toThrow('rule hex, line 4, on "ff": Error: no prefix')
})
