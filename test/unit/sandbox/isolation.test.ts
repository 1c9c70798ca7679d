import { describe, expect, test } from 'vitest'
import { applying, quarters, useSandbox } from './harness.ts'

const stored = { m1: { raw: quarters([1]) }, m2: { raw: quarters([2]) }, m3: { raw: quarters([3]) } }

describe('a rule that runs away fails alone', () => {
  const quick = useSandbox({ ruleTimeoutMs: 1500 })
  const small = useSandbox({ memoryMb: 64 })

  test.each([
    ['for (;;);', quick, 'past the time limit of 1.5 s'],
    ['await new Promise(() => {})', quick, 'can never settle'],
    ["this.timeseriesService.getLatest('m1', 'raw')", quick, 'is an await missing?'],
    ["(async () => { throw new Error('lost') })()", quick, 'is an await missing?'],
    ['const deeper = () => deeper() + 1; deeper()', quick, 'Maximum call stack size exceeded'],
    ['const kept = []; for (;;) kept.push(new Array(1e5).fill(0.5))', small, 'out of memory: the limit is 64 MB'],
    ...(process.platform === 'linux'
      ? [
          [
            'const kept = []; while (kept.length < 100) kept.push(new Float64Array(2e6).fill(1))',
            small,
            'out of memory: the limit is 64 MB',
          ],
        ]
      : []),
  ])('%s', async (code, { run }, message) => {
    const body = `await this.timeseriesService.getLatest('m1', 'raw'); this.ruleLogger.info('here')
      if (this.datasource.id === 'm2') { ${code} }`
    const outcomes = await run({ rules: { wild: applying('Wild', body) }, stored })
    expect(outcomes.map(({ status }) => status)).toEqual(['succeeded', 'failed', 'succeeded'])
    expect(outcomes[1].message).toMatch(/^rule wild/)
    expect(outcomes[1].message).toContain(message)
    expect(outcomes.map(({ logs }) => logs.length)).toEqual([1, 1, 1])
  })
})

const { run } = useSandbox()
const answers = async (expression, setup = '') => {
  const source = `${applying('Probe', `let answer; try { answer = await (${expression}) } catch (error) { answer = error.name }; this.ruleLogger.info(answer)`)}\n${setup}`
  const outcomes = await run({ rules: { probe: source }, steps: [{ rule: 'probe', params: { list: [] } }], stored })
  return outcomes.map(({ logs, message }) => message ?? logs[0].message)
}

test.each([
  ['process.env', 'ReferenceError'],
  ['fetch', 'ReferenceError'],
  ['Buffer', 'ReferenceError'],
  ["require('node:fs')", 'Error'],
  ["import('node:fs')", 'Error'],
  ["eval('1')", 'EvalError'],
])('%s is out of reach', async (expression, error) => {
  expect(await answers(expression)).toEqual([error, error, error])
})

test.each([
  ['++count', 'let count = 0', '1'],
  ['(Probe.count = (Probe.count ?? 0) + 1)', '', '1'],
  ['(globalThis.count = (globalThis.count ?? 0) + 1)', '', '1'],
  ['params.list.push(1)', '', '1'],
  ['[RegExp.$1, /(m.)/.exec(this.datasource.id)].at(0)', '', 'undefined'],
  ...[
    'Object.prototype',
    'Math',
    'Series.prototype',
    'AbstractRule',
    'Object.getPrototypeOf([].values())',
    'Error.prototype.toString',
  ].map((shared) => [`(${shared}.count = 1)`, '', 'TypeError']),
  ['(count = 1)', '', 'ReferenceError'],
])('nothing is left for the next datasource by %s', async (expression, setup, answer) => {
  expect(await answers(expression, setup)).toEqual([answer, answer, answer])
})

test('nothing that two runs share can be changed', async () => {
  const walk = `const open = []; const seen = new Set()
    const visit = (value, path) => {
      if (Object(value) !== value || seen.has(value)) return
      seen.add(value)
      if (!Object.isFrozen(value)) open.push(path)
      visit(Object.getPrototypeOf(value), path + '^')
      for (const key of Reflect.ownKeys(value)) {
        for (const part of Object.values(Object.getOwnPropertyDescriptor(value, key))) visit(part, path + '.' + String(key))
      }
    }
    const series = this.dataframe.get('raw')
    const own = [globalThis, this.datasource, this.dataframe, series, series.rolling(1), series[Symbol.iterator](), this.ruleLogger,
      this.timeseriesService.getLatest, Promise.resolve(), new Promise((resolve) => resolve()), (function* () {})(), new Error()]
    own.forEach((value, at) => visit(Object.getPrototypeOf(at === 10 ? Object.getPrototypeOf(value) : value), at))
    visit(AbstractRule, 'rule'); visit(Error.prepareStackTrace, 'stack')
    this.ruleLogger.info(open.join(' '), seen.size > 500)`
  const [outcome] = await run({ rules: { probe: applying('Probe', walk) } })
  expect([outcome.message, outcome.logs[0]?.message]).toEqual([undefined, ' true'])
})

test('ordinary code still works in the frozen realm', async () => {
  const setup = "class Mine extends Error { constructor() { super('m'); this.name = 'Mine' } }"
  expect(
    (
      await answers(
        "[new Mine().name, String(Object.assign({}, { toString: () => 'own' })), (1234.5).toLocaleString('de')]",
        setup,
      )
    )[0],
  ).toBe('["Mine","own","1.234,5"]')
})
