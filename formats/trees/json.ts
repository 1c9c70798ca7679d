import { Tokenizer, TokenType } from '@streamparser/json'
import { messageOf } from '../../domain/errors.ts'
import { Unreadable } from '../findings.ts'
import { LIMITS } from '../limits.ts'
import { typedNumber } from '../table/writer.ts'
import { type ChunkParser, tooDeep, tooLong } from './xml.ts'

export interface TreeEvents {
  /** `isItem`: it is one of a list, however short. */
  open(name: string, line: number, isItem: boolean): void
  text(text: string): void
  close(): void
}

/** The name of an item of the outermost list, and of an entry whose key is a time or an id. */
export const ITEM = '*'
const DATA_KEY = /^\d[\d\s:./+TZ-]{4,}$/

interface Container {
  isList: boolean
  /** A list's items take its name; a list within a list is a row, whose items are numbered. */
  name: string
  isElement: boolean
  count: number
}

/** Keeps the digits of each number, as an 18-digit id does not fit a double. */
class DigitTokenizer extends Tokenizer {
  digits = ''

  protected override parseNumber(digits: string): number {
    this.digits = digits
    return 0
  }
}

/** Turns JSON tokens into elements, as if the document were XML. Values in a row, as in JSON Lines, are a list. */
class Grammar {
  line = 1
  readonly #events: TreeEvents
  readonly #stack: Container[] = []
  #expects: 'value' | 'valueOrEnd' | 'key' | 'keyOrEnd' | 'colon' | 'commaOrEnd' = 'value'
  #key = ''

  constructor(events: TreeEvents) {
    this.#events = events
  }

  get isComplete(): boolean {
    return this.#stack.length === 0
  }

  take(token: TokenType, text: string): void {
    const parent = this.#stack.at(-1)
    const expects = this.#expects
    const isEnd = token === (parent?.isList ? TokenType.RIGHT_BRACKET : TokenType.RIGHT_BRACE)
    if (parent && isEnd && expects.endsWith('End')) {
      this.#stack.pop()
      if (parent.isElement) this.#events.close()
      this.#expects = this.isComplete ? 'value' : 'commaOrEnd'
    } else if (expects === 'commaOrEnd' && token === TokenType.COMMA) this.#expects = parent?.isList ? 'value' : 'key'
    else if (expects === 'colon' && token === TokenType.COLON) this.#expects = 'value'
    else if (expects.startsWith('key') && token === TokenType.STRING) {
      this.#key = text
      this.#expects = 'colon'
    } else if (expects.startsWith('value') && !NOT_VALUES.includes(token)) this.#value(token, text, parent)
    else
      throw new Unreadable(`the JSON is not well formed: unexpected ${JSON.stringify(text.slice(0, 40))}`, {
        line: this.line,
      })
  }

  #value(token: TokenType, text: string, parent: Container | undefined): void {
    const events = this.#events
    const isList = token === TokenType.LEFT_BRACKET
    const isKeyed = parent?.isList === false && DATA_KEY.test(this.#key)
    const isNumbered = parent?.isList === true && parent.isElement
    const own = parent?.isList ? (isNumbered ? String(++parent.count) : parent.name) : this.#key
    const name = !parent || isKeyed ? ITEM : own
    const isElement = !isList || isKeyed || parent?.isList === true
    const leaf = (leafName: string, leafText: string): void => {
      events.open(leafName, this.line, false)
      events.text(leafText)
      events.close()
    }
    if (isElement) events.open(name, this.line, isKeyed || (parent?.isList === true && !isNumbered))
    if (isKeyed) leaf('key', this.#key)
    if (isList || token === TokenType.LEFT_BRACE) {
      if (this.#stack.push({ isList, name, isElement, count: 0 }) > LIMITS.treeDepth) throw tooDeep(this.line)
      this.#expects = isList ? 'valueOrEnd' : 'keyOrEnd'
      return
    }
    if (isKeyed) leaf('value', text)
    else events.text(text)
    events.close()
    this.#expects = parent ? 'commaOrEnd' : 'value'
  }
}

const NOT_VALUES = [TokenType.COMMA, TokenType.COLON, TokenType.RIGHT_BRACE, TokenType.RIGHT_BRACKET]

/** A streaming parser of JSON and JSON Lines. */
export function jsonParser(events: TreeEvents): ChunkParser {
  const tokenizer = new DigitTokenizer()
  const grammar = new Grammar(events)
  let bytesSinceToken = 0
  tokenizer.onToken = ({ token, value }) => {
    bytesSinceToken = 0
    grammar.take(token, token === TokenType.NUMBER ? typedNumber(tokenizer.digits) : String(value ?? ''))
  }
  tokenizer.onError = (error) => {
    if (error instanceof Unreadable) throw error
    throw new Unreadable(
      `the JSON is not well formed: ${messageOf(error).replace(/ (?:at (?:chunk )?position|in state).*/s, '')}`,
      { line: grammar.line },
    )
  }
  return {
    write(chunk): void {
      if (bytesSinceToken > LIMITS.rowBytes) throw tooLong(grammar.line)
      bytesSinceToken += chunk.length
      for (let from = 0; from < chunk.length; ) {
        const to = chunk.indexOf(10, from) + 1
        tokenizer.write(chunk.subarray(from, to || chunk.length))
        if (to === 0) break
        grammar.line++
        from = to
      }
    },
    end(): void {
      if (!grammar.isComplete)
        throw new Unreadable('the JSON ends early; the file may be cut short', { line: grammar.line })
      tokenizer.end()
    },
  }
}
