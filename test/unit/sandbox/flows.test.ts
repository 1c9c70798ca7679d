import { expect, test } from 'vitest'
import { applying, IMPORTS, quarters, rows, useSandbox } from './harness.ts'

const { run } = useSandbox()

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
