import { type Fault, SqlError } from './errors.ts'
import { BARE_CHARACTERS } from './paths.ts'

const SPACE = /\s+|(?:--|\/\/)[^\r\n]*|\/\*[\s\S]*?\*\//y
const WORD = new RegExp(`[${BARE_CHARACTERS}]+`, 'y')
export const LINE_END = /\r\n?|\n/
const QUOTES = '\'"`'
const LONGEST_EXCERPT = 40

/** Reads a statement from left to right. The parser says what it looks for, since `1d` may be a name or a duration. */
export class Scanner {
  readonly text: string
  position = 0
  /** What has been looked for in vain at `#expectedAt`. */
  #expected: string[] = []
  #expectedAt = 0

  constructor(text: string) {
    this.text = text
  }

  /** Moves past spaces and comments, and returns the position of what follows. */
  skipSpace(): number {
    while (this.adjacent(SPACE) !== undefined);
    if (this.text.startsWith('/*', this.position)) this.fail('this comment is never closed', this.position)
    return this.position
  }

  get done(): boolean {
    return this.skipSpace() >= this.text.length
  }

  /** Takes what a sticky pattern matches right here. */
  adjacent(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position
    const found = pattern.exec(this.text)?.[0]
    this.position += found?.length ?? 0
    return found
  }

  /** Like `adjacent`, after any space. */
  match(pattern: RegExp): string | undefined {
    this.skipSpace()
    return this.adjacent(pattern)
  }

  /** Takes a symbol, or keywords in any case, if all of it comes next. */
  accept(phrase: string): boolean {
    const start = this.skipSpace()
    const found = /^\w/.test(phrase)
      ? phrase.split(' ').every((keyword) => this.match(WORD)?.toUpperCase() === keyword)
      : this.text.startsWith(phrase, start)
    if (!found) {
      this.position = start
      this.#note(/^\w/.test(phrase) ? phrase : `"${phrase}"`)
    } else if (this.position === start) this.position += phrase.length
    return found
  }

  /** Whether `accept` would take the phrase. */
  sees(phrase: string): boolean {
    const start = this.skipSpace()
    const found = this.accept(phrase)
    this.position = start
    return found
  }

  expect(phrase: string): void {
    if (!this.accept(phrase)) this.unexpected()
  }

  oneOf<Phrase extends string>(phrases: readonly Phrase[]): Phrase {
    return phrases.find((phrase) => this.accept(phrase)) ?? this.unexpected()
  }

  word(): string | undefined {
    return this.match(WORD)
  }

  /** Text in quotes that starts right here. Inside, a quote is doubled or follows a backslash. */
  quoted(quotes = QUOTES): string | undefined {
    const start = this.position
    const quote = this.text[start]
    if (quote === undefined || !quotes.includes(quote)) return undefined
    let content = ''
    for (let index = start + 1; index < this.text.length; index++) {
      const [character, next] = [this.text[index], this.text[index + 1]]
      if ((character === '\\' && (next === quote || next === '\\')) || (character === quote && next === quote)) {
        content += next
        index++
      } else if (character === quote) {
        this.position = index + 1
        return content
      } else content += character
    }
    return this.fail('this quote is never closed', start)
  }

  /** One or more items, with commas between them. */
  list<Item>(readItem: () => Item): Item[] {
    const items = [readItem()]
    while (this.accept(',')) items.push(readItem())
    return items
  }

  parenthesized<Item>(readItem: () => Item): Item[] {
    this.expect('(')
    const items = this.list(readItem)
    this.expect(')')
    return items
  }

  /** Fails with all that could have come next, which includes `wanted`. */
  unexpected(wanted?: string): never {
    const start = this.skipSpace()
    if (wanted) this.#note(wanted)
    const options = [...new Set(this.#expectedAt === start ? this.#expected : [])]
    const listed = [options.slice(0, -1).join(', '), options.at(-1)].filter(Boolean).join(' or ')
    const word = this.word()
    // By characters, so that none is cut in half.
    const found = [...(word ?? this.text.slice(start, start + 2))].slice(0, word ? LONGEST_EXCERPT : 1)
    return this.fail(`expected ${listed}, but found ${found.length > 0 ? `"${found.join('')}"` : 'the end'}`, start)
  }

  fail(message: string, position: number, fault: Fault = 'syntax'): never {
    throw new SqlError(fault, `${placeIn(this.text, position)}: ${message}`)
  }

  #note(wanted: string): void {
    if (this.#expectedAt !== this.position) this.#expected = []
    this.#expectedAt = this.position
    this.#expected.push(wanted)
  }
}

export function placeIn(text: string, position: number): string {
  const lines = text.slice(0, position).split(LINE_END)
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`
}

/** Cuts text at each semicolon outside quotes and comments. `rest` is what follows the last one. */
export function splitStatements(text: string): { statements: { text: string; position: number }[]; rest: number } {
  const scanner = new Scanner(text)
  const statements: { text: string; position: number }[] = []
  let start: number | undefined
  try {
    while (!scanner.done) {
      if (scanner.adjacent(/;/y)) {
        if (start !== undefined) statements.push({ text: text.slice(start, scanner.position), position: start })
        start = undefined
        continue
      }
      start ??= scanner.position
      if (scanner.quoted() === undefined) scanner.adjacent(/[^\s;'"`]+/y)
    }
  } catch (error) {
    // A quote or a comment that is still open belongs to the rest.
    if (!(error instanceof SqlError)) throw error
  }
  return { statements, rest: start ?? scanner.position }
}
