import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { flowSchema } from '../../../domain/flows/definitions.ts'
import { buildProgram, standardRules } from '../../../sandbox/flows/program.ts'
import { quarters, rows, useSandbox } from '../sandbox/harness.ts'

const [framework, library] = ['rules', 'standard-rules'].map((page) => readFileSync(`docs/${page}.md`, 'utf8'))
const blocks = (page, language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code)
const { run } = useSandbox()

test.each(standardRules)('$id has a row with its parameters and their defaults', ({ id, parameters }) => {
  const row = library.split('\n').find((line) => line.startsWith(`| \`${id}\` `))
  for (const [name, { default: fallback, required }] of Object.entries(parameters)) {
    const shown = fallback === undefined || Array.isArray(fallback) ? '' : ` \\(\`?${fallback}\\b`
    expect(row).toMatch(new RegExp(`\`${name}${required === false ? '\\?' : ''}\`${shown}`))
  }
})

test('the flows of standard rules can be saved', async () => {
  const flows = blocks(library, 'yaml').filter((code) => code.startsWith('sequences'))
  const programs = await Promise.all(
    flows.map((code) => buildProgram({ flow: flowSchema.parse(parse(code)), findRule: async () => undefined })),
  )
  expect(programs.map(({ steps }) => steps.length)).toEqual([1, 5])
})

test('the first example runs', async () => {
  const solar = { tag: 'solar', validFrom: null, removed: false, properties: { profile: 'roof' }, version: 1 }
  const [outcome] = await run({
    rules: { net_use: blocks(framework, 'ts')[0] },
    sequences: parse(blocks(framework, 'yaml')[0]).sequences,
    stored: { m1: { raw: quarters([3, 4]) }, roof: { raw: quarters([2, 2]) } },
    ids: ['m1'],
    tags: { m1: [solar] },
  })
  expect(rows(outcome.effects.readings[0]).map(([, value]) => value)).toEqual([2, 3])
})
