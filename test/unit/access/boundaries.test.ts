import { gzipSync } from 'node:zlib'
import { afterAll, describe, expect, test } from 'vitest'
import { decodeMessage, parseXml } from '../../../formats/messages/xml.ts'
import { AbstractRule, RuleResult, Series, testRule } from '../../../rules/index.ts'
import { parseExpression } from '../../../rules/standard/conversion/expression.ts'
import { Lua } from '../events/lua.ts'
import { zip } from '../formats/documents.ts'
import { read, refusal } from '../formats/read.ts'

const MIB = 2 ** 20
const list = (size, itemOf) => Array.from({ length: size }, (_, index) => itemOf(index))

/** Each case is a limit, what to try at a given size, and how the refusal words the limit if not as that number. */
function testBoundaries(cases) {
  test.for(Object.keys(cases))('%s', async (name) => {
    const [limit, attempt, wording = limit] = cases[name]
    await attempt(limit)
    await expect(async () => attempt(limit + 1)).rejects.toThrow(new RegExp(`\\b${wording}\\b`))
  })
}

describe('files', () => {
  const [HEADER, ROW] = ['datasource,channel,timestamp,value', 'a,E,2024-01-01T00:00Z,1']
  const CSV = `${HEADER}\n${ROW}\n`
  const FIELDS = '"datasource":"a","channel":"E","timestamp":"2024-01-01T00:00Z","value":1'
  const ELEMENTS =
    '<datasource>a</datasource><channel>E</channel><timestamp>2024-01-01T00:00Z</timestamp><value>1</value>'
  const transformation = {
    timezone: 'UTC',
    datasource: { column: 'datasource' },
    time: { start: { column: 'timestamp' }, interval: 'PT1H' },
    values: [{ column: 'value', channel: 'E', unit: 'kWh' }],
  }
  const readOne = async (file, settings = {}) => expect((await read(file, settings)).readingCount).toBe(1)
  const mapOne = (file) => readOne(file, { transformation })
  const pack = (depth) => list(depth, () => 0).reduce((inner) => gzipSync(inner), Buffer.from(CSV))

  testBoundaries({
    'members of an archive': [
      10_000,
      (size) => readOne(zip({ 'a.csv': CSV, ...Object.fromEntries(list(size - 1, (index) => [`${index}.md`, ''])) })),
    ],
    'archives in archives': [3, (size) => readOne(pack(size))],
    'a row': [MIB, (size) => mapOne(`${HEADER},note\n${`${ROW},`.padEnd(size - 1, 'x')}\n`), '1 MiB'],
    'cells in a row': [
      16_384,
      (size) => mapOne(`${HEADER},${list(size - 4, (index) => `n${index}`)}\n${ROW}${','.repeat(size - 4)}\n`),
    ],
    'bad rows': [
      100_000,
      async (size) => {
        const { message } = await refusal(CSV + 'a,E,2024-01-01T01:00Z,x\n'.repeat(size), { transformation })
        if (message.includes('stopped')) throw new Error(message)
      },
    ],
    'levels of JSON': [64, (size) => mapOne(`${'{"a":'.repeat(size - 2)}[{${FIELDS}}]${'}'.repeat(size - 2)}`)],
    'levels of XML': [64, (size) => mapOne(`${'<a>'.repeat(size - 1)}${ELEMENTS}${'</a>'.repeat(size - 1)}`)],
    'kinds of element': [
      10_000,
      (size) => mapOne(`<all><r>${ELEMENTS}</r>${list(size - 6, (index) => `<n${index}/>`).join('')}</all>`),
    ],
  })
})

describe('messages', () => {
  testBoundaries({
    bytes: [16 * MIB, (size) => decodeMessage(Buffer.alloc(size, 'x')), '16 MiB'],
    levels: [100, (size) => parseXml('<a>'.repeat(size) + '</a>'.repeat(size))],
  })
})

describe('rules', () => {
  const raw = new Series([[0, 1]])
  async function run(onApply, context = {}) {
    class Probe extends AbstractRule {
      prepareContext = () => context
      apply = () => new RuleResult({ flowMetadataProperties: onApply(this) ?? {} })
    }
    const outcome = await testRule(Probe, { channels: { raw } })
    if (outcome.status !== 'succeeded') throw new Error(outcome.message)
    return outcome
  }
  const act = (action) => run((rule) => void action(rule))
  const jsonOf = (size) => ({ p: 'x'.repeat(size - '{"p":""}'.length) })

  testBoundaries({
    'a formula': [2000, (size) => parseExpression('a'.padEnd(size))],
    'datasources to prepare': [1000, (size) => run(() => {}, { prepare_datasource_ids: list(size, String) })],
    'metadata keys': [200, (size) => run(() => Object.fromEntries(list(size, (index) => [`k${index}`, 1])))],
    'a metadata value': [4096, (size) => run(() => ({ k: 'x'.repeat(size) }))],
    'a context': [4 * MIB, (size) => run(() => {}, jsonOf(size))],
    "an annotation's data": [
      16_384,
      (size) => act((rule) => rule.storeAnnotations(new Series([[0, jsonOf(size)]]), 'raw', 'note')),
    ],
    'chained flows': [1000, (size) => act((rule) => list(size, () => rule.chainFlow({ flowId: 'next' })))],
  })

  test('a log is cut, and says so', async () => {
    const logOf = async (lines) =>
      (await act((rule) => list(lines, () => rule.ruleLogger.info('x'.repeat(4097))))).logs.map(
        ({ message }) => message,
      )
    const kept = list(200, () => 'x'.repeat(4096))
    expect(await logOf(200)).toEqual(kept)
    expect(await logOf(300)).toEqual([...kept, 'only the first 200 lines are kept'])
  })
})

describe('event rules', () => {
  const lua = new Lua()
  afterAll(() => lua.runner.close())
  async function run(body) {
    await lua.load({ r: { source: `function rule() ${body} end`, max_exec_time: 60_000 } })
    const { stopped, logs } = await lua.send('r', '0')
    if (stopped.r || logs.length > 0) throw new Error(stopped.r ?? logs.join())
  }

  testBoundaries({
    'a payload': [4 * MIB, (size) => run(`assert(gwaPublish("out", ("x"):rep(${size - 2})) ~= false)`)],
    'messages from one call': [100_000, (size) => run(`for i = 1, ${size} do gwaPublish("out", 1) end`)],
    'a loop': [100, (size) => run(`if gwaData < ${size - 1} then gwaPublish("r", gwaData + 1) end`)],
  })
})
