/** An arithmetic expression, ready to evaluate on the values of its names, in the order of `names`. */
export interface Expression {
  names: string[]
  evaluate: Evaluate
}

type Evaluate = (values: readonly number[]) => number

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[\p{L}_][\p{L}\p{N}_.]*|\[[^\]]+\]|\S/giu
const MAX_LENGTH = 2000

const OPERATORS = new Map<string, { rank: number; apply(a: number, b: number): number }>([
  ['+', { rank: 1, apply: (a, b) => a + b }],
  ['-', { rank: 1, apply: (a, b) => a - b }],
  ['*', { rank: 2, apply: (a, b) => a * b }],
  ['/', { rank: 2, apply: (a, b) => a / b }],
  ['^', { rank: 3, apply: (a, b) => a ** b }],
])
const POWER_RANK = 3

const FUNCTIONS = new Map<string, (...values: number[]) => number>([
  ['abs', Math.abs],
  ['sqrt', Math.sqrt],
  ['min', Math.min],
  ['max', Math.max],
])

/** Reads numbers, names (in square brackets if unusual), `+ - * / ^`, parentheses, `abs`, `sqrt`, `min` and `max`. */
export function parseExpression(text: string): Expression {
  if (text.length > MAX_LENGTH) throw new RangeError(`an expression may have up to ${MAX_LENGTH} characters`)
  const tokens = [...text.matchAll(TOKEN)]
  const names: string[] = []
  let next = 0
  const peek = (): string => tokens[next]?.[0] ?? ''
  const take = (token: string): boolean => {
    if (peek() !== token) return false
    next++
    return true
  }
  const fail = (wanted: string): never => {
    throw new SyntaxError(`expression: expected ${wanted} at position ${(tokens[next]?.index ?? text.length) + 1}`)
  }

  const closed = <Value>(value: Value): Value => (take(')') ? value : fail('")"'))

  const call = (name: string): Evaluate => {
    const apply = FUNCTIONS.get(name) ?? fail(`one of ${[...FUNCTIONS.keys()].join(', ')}, not ${name},`)
    const operands = [operation(1)]
    while (apply.length > 1 && take(',')) operands.push(operation(1))
    return closed((values) => apply(...operands.map((each) => each(values))))
  }

  const operand = (): Evaluate => {
    if (take('(')) return closed(operation(1))
    if (take('-')) {
      const negated = operation(POWER_RANK)
      return (values) => 0 - negated(values)
    }
    const token = peek()
    if (!/^(?:[\p{L}_\d]|[[.].)/u.test(token)) fail('a number or a channel')
    next++
    if (/^[\d.]/.test(token)) return () => Number(token)
    if (take('(')) return call(token)
    const name = token.startsWith('[') ? token.slice(1, -1) : token
    const position = names.includes(name) ? names.indexOf(name) : names.push(name) - 1
    return (values) => values[position] ?? Number.NaN
  }

  const operation = (lowestRank: number): Evaluate => {
    let result = operand()
    for (;;) {
      const operator = OPERATORS.get(peek())
      if (!operator || operator.rank < lowestRank) return result
      next++
      const { rank, apply } = operator
      const [left, right] = [result, operation(Math.min(rank + 1, POWER_RANK))]
      result = (values) => apply(left(values), right(values))
    }
  }

  const evaluate = operation(1)
  if (next < tokens.length) fail('an operator')
  if (names.length === 0) throw new SyntaxError('expression: it names no channel')
  return { names, evaluate }
}
