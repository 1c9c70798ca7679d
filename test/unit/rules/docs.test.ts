import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { standardRules } from '../../../sandbox/flows/program.ts'

const library = readFileSync('docs/standard-rules.md', 'utf8')

test.each(standardRules)('$id has a row with its parameters and their defaults', ({ id, parameters }) => {
  const row = library.split('\n').find((line) => line.startsWith(`| \`${id}\` `))
  for (const [name, { default: fallback, required }] of Object.entries(parameters)) {
    const shown = fallback === undefined || Array.isArray(fallback) ? '' : ` \\(\`?${fallback}\\b`
    expect(row).toMatch(new RegExp(`\`${name}${required === false ? '\\?' : ''}\`${shown}`))
  }
})
