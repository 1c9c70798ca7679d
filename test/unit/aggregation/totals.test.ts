import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Totals } from '../../../domain/aggregation/totals.ts'
import { ALL_TIME } from '../../../domain/time/instants.ts'

it('adds up instants that come in any order', () => {
  const reading = fc.record({
    time: fc.nat(30).map((step) => step * 7_200_001),
    value: fc.integer({ min: -99, max: 99 }),
  })
  const property = fc.property(fc.array(reading, { maxLength: 80, size: 'max' }), (readings) => {
    const totals = new Totals('sum', ALL_TIME)
    const naive = new Map()
    for (const { time, value } of readings) {
      totals.add(time, 0, value, 1, 0)
      naive.set(time, (naive.get(time) ?? 0) + value)
    }
    const { times, values } = totals.finish('test', () => false)
    expect(Array.from(times, (time, index) => [time, values[index]])).toEqual([...naive].sort(([a], [b]) => a - b))
  })
  fc.assert(property, { seed: 7, numRuns: 300 })
})
