import { readFileSync } from 'node:fs'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { SOURCES } from './limit-sources.ts'

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, hour: 3_600_000, days: 86_400_000 }
const NAMED = { MIB: UNITS.MiB, MEGABYTE: UNITS.MiB, DAY: UNITS.days }
const PRODUCT = /(?:[\d_]+|MIB|MEGABYTE|DAY)(?: \*{1,2} (?:[\d_]+|MIB|MEGABYTE|DAY))*/.source

/** The number that `file` gives to `name`, outright or as a schema's bound. `a.b` is the first `b` after `a`. */
function figureIn(file, name) {
  const place = name
    .split('.')
    .map((part) => `\\b${part}(?::| =) `)
    .join('[^]*?')
  const [, product] =
    new RegExp(`${place}(?:.*?(?:\\.max|count)\\()??(${PRODUCT})`).exec(readFileSync(file, 'utf8')) ?? []
  return product ? runInNewContext(product, { ...NAMED }) : `${name} is not set in ${file}`
}

const figuresOf = (text) =>
  [...text.matchAll(/(\d[\d,]*)(?: (\w+))?/g)].map(
    ([, digits, unit]) => digits.replaceAll(',', '') * (UNITS[unit] ?? 1),
  )

test('each figure in docs/limits.md is the one in the code', () => {
  const rows = readFileSync('docs/limits.md', 'utf8')
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .slice(2)
    .map((line) => line.split('|').map((cell) => cell.trim()))
  const inCode = Object.entries(SOURCES).map(([row, sources]) => [
    row,
    sources.map((source) => source.split(' ')).flatMap(([file, ...names]) => names.map((name) => figureIn(file, name))),
  ])
  expect(rows.map(([, , row, limit]) => [row, figuresOf(limit)])).toEqual(inCode)
})
