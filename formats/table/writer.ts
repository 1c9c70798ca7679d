import { appendFileSync } from 'node:fs'
import type { Table } from './scan.ts'

const FLUSH_LENGTH = 256 * 1024

/** A cell that was a number in its source. */
export function typedNumber(text: string): string {
  return `\x01${text}`
}

/** Stages the rows of a worksheet or a tree as a Table. */
export class TableWriter {
  readonly #path: string
  #pending = ''
  #size = 0

  constructor(path: string) {
    this.#path = path
  }

  write(line: number, cells: readonly (string | undefined)[]): void {
    let text = cells.length > 0 ? `${line}` : `${line},`
    for (const cell of cells) {
      // Without line ends inside cells, reading can begin at any line.
      text +=
        cell && /[",\r\n]/.test(cell) ? `,"${cell.replaceAll('"', '""').replace(/[\r\n]+/g, ' ')}"` : `,${cell ?? ''}`
    }
    this.#pending += `${text}\n`
    if (this.#pending.length > FLUSH_LENGTH) this.#flush()
  }

  finish(): Table {
    this.#flush()
    return { path: this.#path, start: 0, size: this.#size, delimiter: ',', numbered: true }
  }

  #flush(): void {
    const bytes = Buffer.from(this.#pending)
    appendFileSync(this.#path, bytes)
    this.#size += bytes.length
    this.#pending = ''
  }
}
