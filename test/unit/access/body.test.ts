import { expect, test } from 'vitest'
import { z } from 'zod'
import { readJson } from '../../../api/http/body.ts'
import { readingsInputSchema } from '../../../domain/readings/input.ts'

const read = (body, schema = z.unknown()) => readJson(new Request('http://test', { method: 'POST', body }), schema)

test('names several faults of a small body, and stops at the first of a large one', async () => {
  const wrong = (count) => read(JSON.stringify({ readings: Array(count).fill({ value: 1 }) }), readingsInputSchema)
  await expect(wrong(100)).rejects.toThrow(/readings\[4]\.time.*and 95 more$/)
  await expect(wrong(100_000)).rejects.toThrow(/^readings\[0]\.time: [^;]*$/)
})

test('stops at the first item of a large body whose items all have an unknown field', async () => {
  const readings = Array(50_000).fill({ time: '2024-01-01', value: 1, unit: 'kWh' })
  await expect(read(JSON.stringify({ readings }), readingsInputSchema)).rejects.toThrow(/^readings\[0]: [^;]*"unit"$/)
})

test('counts objects and lists before it parses them', async () => {
  const cutShort = (count) => read(`[${'{},'.repeat(count - 1)}`.replace(',', '?'))
  await expect(cutShort(5_000_000)).rejects.toThrow('not JSON')
  await expect(cutShort(5_000_001)).rejects.toThrow('more than 5000000 objects and lists')
})

test('takes brackets, quotes and whole characters inside text', async () => {
  const value = { '\\': '['.repeat(200), '"{': [`\\"${'{'.repeat(200)}`] }
  expect(await read(JSON.stringify(value))).toEqual(value)
  expect(await read('["\\ud83d\\ude00", "\\\\ud83d"]')).toEqual(['😀', '\\ud83d'])
})

test.for(['"\\ud83d"', '[{"a": ["x\\uDE00"]}]', '{"\\ud83d": 1}'])('refuses the half character in %s', async (body) => {
  await expect(read(body)).rejects.toThrow('not valid Unicode')
})
