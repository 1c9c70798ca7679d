import { positionOf, type Readings } from '../readings/readings.ts'
import { ALL_TIME, type TimeRange } from '../time/instants.ts'
import { complement, intersect, unite } from '../time/ranges.ts'
import { SqlError } from './errors.ts'
import { textOf } from './paths.ts'
import type { Series } from './series.ts'
import type { Condition, Operator } from './statements.ts'
import { operandFor, type Value, valueAt } from './values.ts'

export type ValueTest = Extract<Condition, { kind: 'value' }>

/** The readings of each series in one stretch of time. */
export type Stretch = (series: Series) => Readings

export function valueTestsIn(condition: Condition | undefined): ValueTest[] {
  if (!condition || condition.kind === 'time') return []
  return condition.kind === 'value' ? [condition] : condition.parts.flatMap(valueTestsIn)
}

function timeRanges(operator: Operator, times: readonly number[]): TimeRange[] {
  const [time = 0] = times
  const stored = (ranges: TimeRange[]): TimeRange[] => intersect(unite(ranges), [ALL_TIME])
  if (operator === '<' || operator === '<=') return stored([{ start: 0, end: operator === '<' ? time : time + 1 }])
  if (operator === '>' || operator === '>=') return stored([{ ...ALL_TIME, start: operator === '>' ? time + 1 : time }])
  const listed = stored(times.map((start) => ({ start, end: start + 1 })))
  return operator === '=' || operator === 'in' ? listed : complement(listed)
}

/** The times at which a condition can hold, whatever the values are. */
export function rangesOf(condition: Condition | undefined): TimeRange[] {
  if (!condition || condition.kind === 'value') return [ALL_TIME]
  if (condition.kind === 'time') return timeRanges(condition.operator, condition.times)
  const parts = condition.parts.map(rangesOf)
  return condition.kind === 'or' ? unite(parts.flat()) : complement(unite(parts.flatMap(complement)))
}

function comparison(operator: Operator, operands: readonly Value[]): (value: Value) => boolean {
  const [operand = 0] = operands
  if (operator === '<') return (value) => value < operand
  if (operator === '<=') return (value) => value <= operand
  if (operator === '>') return (value) => value > operand
  if (operator === '>=') return (value) => value >= operand
  const listed = new Set(operands)
  return operator === '=' || operator === 'in' ? (value) => listed.has(value) : (value) => !listed.has(value)
}

/** Says for a stretch whether a condition holds at a time. */
export type Filter = (stretch: Stretch) => (time: number) => boolean

function joined(kind: 'and' | 'or', filters: readonly Filter[]): Filter {
  return (stretch) => {
    const tests = filters.map((filter) => filter(stretch))
    return kind === 'and' ? (time) => tests.every((test) => test(time)) : (time) => tests.some((test) => test(time))
  }
}

function valueFilter({ operator, literals }: ValueTest, series: Series): Filter {
  const operands = literals.map((literal) => {
    const operand = operandFor(literal, series.type)
    if (operand !== undefined) return operand
    throw new SqlError('value', `${textOf(series.path)} is ${series.type}, and cannot be compared with ${literal.text}`)
  })
  const holds = comparison(operator, operands)
  return (stretch) => {
    const readings = stretch(series)
    return (time) => {
      const index = positionOf(readings.times, time)
      return readings.times[index] === time && holds(valueAt(readings, index, series))
    }
  }
}

/** A test of a value holds where all the series that it names have a point that passes it. */
export function filterOf(condition: Condition | undefined, seriesOf: (test: ValueTest) => Series[]): Filter {
  if (!condition) return () => () => true
  if (condition.kind === 'time') {
    const holds = comparison(condition.operator, condition.times)
    return () => holds
  }
  if (condition.kind !== 'value') {
    const parts = condition.parts.map((part) => filterOf(part, seriesOf))
    return joined(condition.kind, parts)
  }
  const parts = seriesOf(condition).map((series) => valueFilter(condition, series))
  return parts.length > 0 ? joined('and', parts) : () => () => false
}
