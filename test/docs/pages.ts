import { readdirSync, readFileSync } from 'node:fs'

export const PAGES = [
  'README.md',
  ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
]

const FENCED = /^```(\w*)\n(.*?)^```$/gms

/** One page of the manual, which keeps count of the code blocks that a test has taken from it. */
export class Page {
  #taken = new Set()

  constructor(path) {
    this.path = path
    this.text = readFileSync(path, 'utf8')
    this.prose = this.text.replace(FENCED, '')
    this.blocks = [...this.text.matchAll(FENCED)].map(([, language, code]) => ({ language, code }))
  }

  /** All that stands between single backticks. */
  get spans() {
    return [...this.prose.matchAll(/`([^`]+)`/g)].map(([, span]) => span.replaceAll('\n', ' ').replaceAll('\\|', '|'))
  }

  get untaken() {
    return this.blocks.filter((block) => !this.#taken.has(block))
  }

  /** The code of the one block that holds `words`. */
  take(words) {
    const found = this.blocks.filter(({ code }) => code.includes(words))
    if (found.length !== 1) throw new Error(`${this.path} has ${found.length} code blocks with "${words}"`)
    this.#taken.add(found[0])
    return found[0].code
  }

  /** Accounts for a block that cannot be run here. names.test.ts still checks the names in it. */
  passOver(words, _reason) {
    this.take(words)
  }
}
