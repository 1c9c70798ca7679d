import { RE2JS } from 're2js'
import type { TransformRule } from '../../domain/ingestion/fields.ts'
import type { Decimal } from '../../domain/ingestion/options.ts'
import type { Scalar } from '../../domain/readings/readings.ts'
import { readCellNumber, scaleNumber } from '../cells/numbers.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { cleanCell } from '../table/row.ts'
import { typedNumber } from '../table/writer.ts'

type Step = (cell: string) => string

const MAX_RESULT_LENGTH = 65_536

/** A constant as a cell. A number keeps its point, whatever the decimal mark of the file. */
export function cellOf(value: Scalar): string {
  return typeof value === 'number' ? typedNumber(String(value)) : String(value)
}

/** Gives the first group of `pattern` in a text, or the whole match where it has no group. */
export function finder(pattern: string): (text: string) => string | undefined {
  const compiled = RE2JS.compile(pattern)
  return (text) => {
    const matcher = compiled.matcher(text)
    return matcher.find() ? (matcher.group(compiled.groupCount() > 0 ? 1 : 0) ?? '') : undefined
  }
}

function stepOf(rule: Exclude<TransformRule, { rule: string }>, decimal: () => Decimal | undefined): Step {
  if ('prefix' in rule) return (cell) => rule.prefix + cleanCell(cell)
  if ('suffix' in rule) return (cell) => cleanCell(cell) + rule.suffix
  if ('scale' in rule) {
    return (cell) => {
      const value = readCellNumber(cell, decimal())
      return Number.isNaN(value) ? '' : cellOf(scaleNumber(value, rule.scale))
    }
  }
  if ('map' in rule) {
    const map = new Map(Object.entries(rule.map))
    return (cell) => {
      const mapped = map.get(cleanCell(cell)) ?? rule.otherwise
      return mapped === undefined ? cell : cellOf(mapped)
    }
  }
  const { regex, replace } = rule
  if (replace !== undefined) {
    const compiled = RE2JS.compile(regex)
    return (cell) => compiled.matcher(cleanCell(cell)).replaceAll(replace)
  }
  const find = finder(regex)
  return (cell) => {
    const found = find(cleanCell(cell))
    if (found === undefined) throw new BadCell(`${quote(cleanCell(cell))} does not match ${regex}`)
    return found
  }
}

/** The transform rules of one field. Users' own rules run elsewhere, so their results are fetched ahead, in bulk. */
export class RuleChain {
  readonly hasUserRules: boolean
  readonly #job: Job
  readonly #rules: readonly TransformRule[]
  readonly #steps: Step[]
  readonly #results = new Map<number, Map<string, string>>()

  constructor(job: Job, rules: readonly TransformRule[], decimal: () => Decimal | undefined) {
    this.#job = job
    this.#rules = rules
    this.hasUserRules = rules.some((rule) => 'rule' in rule)
    this.#steps = rules.map((rule, index) => {
      if (!('rule' in rule)) return stepOf(rule, decimal)
      return (cell) => {
        const result = this.#results.get(index)?.get(cleanCell(cell))
        if (result === undefined) throw new BadCell(`the rule ${rule.rule} gave nothing for ${quote(cell)}`)
        if (result === cleanCell(cell)) return cell
        return /^-?\d+\.\d+$/.test(result) ? typedNumber(result) : result
      }
    })
  }

  /** Applies the first `count` rules. A blank stays blank unless a map says otherwise. */
  apply(cell: string, count = this.#steps.length): string {
    let result = cell
    for (let index = 0; index < count; index++) {
      if (result.trim() === '' && !('map' in (this.#rules[index] ?? {}))) continue
      result = this.#steps[index]?.(result) ?? result
      if (result.length > MAX_RESULT_LENGTH) throw new BadCell(`the rules give over ${MAX_RESULT_LENGTH} characters`)
    }
    return result
  }

  /** Runs users' rules on `cells`, so that `apply` can answer for them. */
  async prepare(cells: ReadonlySet<string>): Promise<void> {
    for (const [index, rule] of this.#rules.entries()) {
      if (!('rule' in rule)) continue
      const { transformValues } = this.#job.input
      if (!transformValues) throw new Unreadable(`the transform rule ${rule.rule} lives on a server; use ingest`)
      const inputs = [...new Set([...cells].flatMap((cell) => this.#inputOf(cell, index)))]
      const known = this.#results.get(index)
      if (inputs.every((input) => known?.has(input))) continue
      const outputs = await transformValues(rule.rule, rule.params ?? {}, inputs)
      this.#results.set(index, new Map(outputs.map((output, position) => [inputs[position] ?? '', output])))
    }
  }

  #inputOf(cell: string, index: number): string[] {
    try {
      const input = cleanCell(this.apply(cell, index))
      return input === '' ? [] : [input]
    } catch (error) {
      if (error instanceof BadCell) return []
      throw error
    }
  }
}
