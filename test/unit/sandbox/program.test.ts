import { execFileSync } from 'node:child_process'
import { describe, expect, test } from 'vitest'
import { buildProgram, checkRule } from '../../../sandbox/flows/program.ts'
import { applying, finder, IMPORTS } from './harness.ts'

const saved = {
  base: applying('Base', ''),
  middle: "import { Base } from 'base'\nexport class Middle extends Base {}",
  upper: `${IMPORTS}\nexport class Upper extends AbstractTransformRule { apply(value) { return value } }`,
  scale: {
    source: applying('Scale', ''),
    parameters: { factor: { type: 'number' }, unit: { type: 'string', default: 'kWh' } },
  },
}

const check = (id, source) => checkRule({ id, rule: { source }, findRule: finder(saved) })

describe('saving a rule', () => {
  test("still works after the compiler's process has been killed", async () => {
    const accepted = await check('my_rule', applying('MyRule', ''))
    const children = execFileSync('pgrep', ['-P', String(process.pid), 'esbuild'], { encoding: 'utf8' })
    process.kill(Number(children), 'SIGKILL')
    const again = await Promise.all([1, 2, 3].map(() => check('my_rule', applying('MyRule', ''))))
    expect(again).toEqual([accepted, accepted, accepted])
  })

  test.each([
    ["import { Middle as AbstractRule } from './middle.ts'\nexport class MyRule extends AbstractRule {}", ['middle']],
    ["import * as sdk from 'meterloom/rules'\nexport default class MyRule extends sdk.AbstractRule {}", []],
    [
      "import { GapCheck } from 'gap_check'\nconst mix = (B) => class extends B {}\nexport class MyRule extends mix(GapCheck) {}",
      [],
    ],
    [`${IMPORTS}\nclass Own extends AbstractRule {}\nclass MyRule extends Own {}\nexport { MyRule }\nfor (;;);`, []],
  ])('accepts %j without running it', async (source, imports) => {
    expect(await check('my_rule', source)).toEqual({ base: 'AbstractRule', imports })
  })

  test.each([
    [
      'my_rule',
      `${IMPORTS}\n\nexport class MyRule extends AbstractRule { apply( }`,
      'rule my_rule, line 3, column 51: syntax error',
    ],
    ['my_rule', applying('Other', ''), 'must export a class named MyRule, but exports Other'],
    [
      'my_rule',
      `${IMPORTS}\nexport class MyRule extends AbstractRule { prepare_context() {} }`,
      'name it prepareContext',
    ],
    ['my_rule', 'export class MyRule {}', 'must extend AbstractRule'],
    ['my_rule', `${IMPORTS}\nexport class MyRule extends Series {}`, 'must extend AbstractRule'],
    ['my_rule', `import fs from 'node:fs'\n${applying('MyRule', 'fs.x')}`, 'cannot import "node:fs"'],
    ['my_rule', `import { Seris } from 'meterloom/rules'\n${applying('MyRule', 'Seris.x')}`, 'does not export Seris'],
    ['my_rule', `import { Bass } from 'base'\n${applying('MyRule', 'Bass.x')}`, '"base" does not export Bass'],
    ['base', "import { Middle } from 'middle'\nexport class Base extends Middle {}", 'cycle: base → middle → base'],
  ])('refuses %s: %j', async (id, source, message) => {
    await expect(check(id, source)).rejects.toMatchObject({
      name: 'Refusal',
      message: expect.stringContaining(message),
    })
  })
})

describe('saving a flow', () => {
  const build = (...rules) => buildProgram({ flow: { sequences: [{ source: 'raw', rules }] }, findRule: finder(saved) })

  test('adds defaults and lists what the flow uses', async () => {
    const program = await build(
      { rule: 'scale', params: { factor: 2 } },
      { rule: 'middle', params: { any: 1 } },
      { rule: 'chain_flow', params: { flowId: 'next' } },
    )
    expect(program.steps.map(({ params }) => params)).toEqual([
      { factor: 2, unit: 'kWh' },
      { any: 1 },
      { flow_id: 'next', countdown: 0 },
    ])
    expect(program).toMatchObject({
      ruleIds: ['scale', 'base', 'middle'],
      references: { flows: ['next'] },
      hasPrepare: false,
    })
  })

  test.each([
    [{ rule: 'absent' }, 'sequences[0].rules[0]: rule absent does not exist'],
    [{ rule: 'upper' }, 'upper is a transform rule'],
    [{ rule: 'scale' }, 'factor: is required'],
    [{ rule: 'scale', params: { factor: '2' } }, 'factor: Invalid input: expected number'],
    [{ rule: 'scale', params: { factor: 2, factr: 2 } }, 'unknown parameter factr; the rule takes factor, unit'],
    [{ rule: 'store', filter: ['gap_check'] }, 'filter: gap_check is not an earlier rule'],
    [{ rule: 'linear_interpolation', params: { max_gap: '2 hours' } }, 'max_gap: must be an ISO 8601 duration'],
    [{ rule: 'formula', params: { expression: 'raw +' } }, 'at position 6'],
    [{ rule: 'similar_days', params: { holidays: ['25.12.2024'] } }, 'is not a date'],
    [{ rule: 'time_of_use', params: { periods: [{ channel: 'a', from: '7' }] } }, 'periods[0].from'],
  ])('refuses %j', async (step, message) => {
    await expect(build(step)).rejects.toMatchObject({ name: 'Refusal', message: expect.stringContaining(message) })
  })
})
