import { Refusal } from '../errors.ts'
import type { Comparison, Filter, Literal, Operator, TagProperty } from './filter.ts'

export const MAX_FILTER_LENGTH = 65_536
const MAX_FILTER_DEPTH = 64

const SPACE = /\s*/y
const QUOTED = /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'/sy
const TAG_NAME = /[^\s.(),=!<>"']+/y
const WORD = /[^\s(),=!<>"']+/y
const OPERATORS: readonly (readonly [string, Operator])[] = [
  ['<=', '<='],
  ['>=', '>='],
  ['!=', '!='],
  ['<>', '!='],
  ['==', '='],
  ['=', '='],
  ['<', '<'],
  ['>', '>'],
]

class FilterParser {
  readonly #text: string
  readonly #place: string
  #position = 0

  constructor(text: string, place: string) {
    this.#text = text
    this.#place = place
    if (text.length > MAX_FILTER_LENGTH) throw new Refusal(`${place}: longer than ${MAX_FILTER_LENGTH} characters`)
  }

  whole<Result>(read: () => Result, expected: string): Result {
    const result = read()
    this.#match(SPACE)
    if (this.#position < this.#text.length) this.#fail(expected)
    return result
  }

  or(depth = 0): Filter {
    return this.#joined('or', () => this.#joined('and', () => this.#term(depth)))
  }

  property(): TagProperty {
    this.#match(SPACE)
    const tag = this.#quoted() ?? this.#match(TAG_NAME)?.[0] ?? this.#fail('tag.property')
    if (this.#text[this.#position] !== '.') this.#fail(`"." and a property after the tag "${tag}"`)
    this.#position++
    return { tag, property: this.#quoted() ?? this.#match(WORD)?.[0] ?? this.#fail('a property name') }
  }

  #joined(type: 'and' | 'or', part: () => Filter): Filter {
    const first = part()
    const parts = [first]
    while (this.#keyword(type)) parts.push(part())
    return parts.length === 1 ? first : { type, parts }
  }

  #term(depth: number): Filter {
    if (depth > MAX_FILTER_DEPTH) this.#fail(`at most ${MAX_FILTER_DEPTH} levels of nesting`)
    if (this.#keyword('not')) return { type: 'not', part: this.#term(depth + 1) }
    if (!this.#symbol('(')) return this.#comparison()
    const inner = this.or(depth + 1)
    if (!this.#symbol(')')) this.#fail('AND, OR or ")"')
    return inner
  }

  #comparison(): Comparison {
    const key = this.property()
    const operator = OPERATORS.find(([symbol]) => this.#symbol(symbol))?.[1]
    if (operator) return { type: 'comparison', ...key, operator, values: [this.#literal()] }
    const negated = this.#keyword('not')
    if (!this.#keyword('in')) this.#fail(negated ? 'IN' : 'one of =, !=, <, <=, >, >= and IN')
    if (!this.#symbol('(')) this.#fail('"(" and a list of values')
    const values = [this.#literal()]
    while (this.#symbol(',')) values.push(this.#literal())
    if (!this.#symbol(')')) this.#fail('"," or ")"')
    return { type: 'comparison', ...key, operator: negated ? '!=' : '=', values }
  }

  #literal(): Literal {
    this.#match(SPACE)
    const quoted = this.#quoted()
    if (quoted !== undefined) return { text: quoted, quoted: true }
    return { text: this.#match(WORD)?.[0] ?? this.#fail('a value'), quoted: false }
  }

  #quoted(): string | undefined {
    const opening = this.#text[this.#position]
    if (opening !== '"' && opening !== "'") return undefined
    const match = this.#match(QUOTED) ?? this.#fail(`a closing ${opening} for the text that starts here`)
    return (match[1] ?? match[2] ?? '').replace(/\\(["'\\])/g, '$1')
  }

  #keyword(word: string): boolean {
    this.#match(SPACE)
    const start = this.#position
    if (this.#match(WORD)?.[0].toLowerCase() === word) return true
    this.#position = start
    return false
  }

  #symbol(symbol: string): boolean {
    this.#match(SPACE)
    if (!this.#text.startsWith(symbol, this.#position)) return false
    this.#position += symbol.length
    return true
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#position
    const match = pattern.exec(this.#text)
    if (match) this.#position += match[0].length
    return match
  }

  #fail(expected: string): never {
    const rest = this.#text.slice(this.#position, this.#position + 20)
    const found = rest ? `"${rest}"` : 'the end'
    throw new Refusal(`${this.#place}: expected ${expected} at position ${this.#position + 1}, but found ${found}`)
  }
}

/** Parses a tag filter. A syntax error names `place` and the position, counted from 1. */
export function parseFilter(text: string, place = 'filter'): Filter {
  const parser = new FilterParser(text, place)
  return parser.whole(() => parser.or(), 'AND, OR or the end (quote a value that holds spaces)')
}

/** Parses one `tag.property`. */
export function parseProperty(text: string, place = 'group_by'): TagProperty {
  const parser = new FilterParser(text, place)
  return parser.whole(() => parser.property(), 'the end (quote a name that holds spaces)')
}
