/** Marks a cell that a spreadsheet or JSON held as a number, so its decimal mark is a point whatever the column's. */
export const TYPED_NUMBER = 1
export const QUOTE = 34

/** One row as positions in a buffer of UTF-8. The same object is reused for every row of a scan. */
export class Row {
  bytes: Buffer = Buffer.alloc(0)
  starts = new Int32Array(64)
  ends = new Int32Array(64)
  count = 0
  line = 0
  /** Where the row lies in `bytes`. */
  from = 0
  to = 0

  /** The cell as written, without its quotes; '' past the last. */
  raw(column: number): string {
    if (column >= this.count) return ''
    const start = this.starts[column] ?? 0
    const text = this.bytes.toString('utf8', start, this.ends[column])
    return this.bytes[start - 1] === QUOTE && text.includes('"') ? text.replaceAll('""', '"') : text
  }

  text(column: number): string {
    return cleanCell(this.raw(column))
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, column) => this.text(column))
  }

  isEmpty(column: number): boolean {
    return column >= this.count || this.starts[column] === this.ends[column]
  }

  source(): string {
    return this.bytes.toString('utf8', this.from, this.to).replaceAll('\x01', '')
  }

  widen(): void {
    const { starts, ends } = this
    this.starts = new Int32Array(starts.length * 2)
    this.ends = new Int32Array(ends.length * 2)
    this.starts.set(starts)
    this.ends.set(ends)
  }
}

/** Drops padding, and the `="007"` and `'007` that stop a spreadsheet from reading an id as a number. */
export function cleanCell(raw: string): string {
  const text = (raw.charCodeAt(0) === TYPED_NUMBER ? raw.slice(1) : raw).trim()
  if (text.startsWith('="') && text.endsWith('"')) return text.slice(2, -1)
  return text.startsWith("'") && /^'[\d=+@-]/.test(text) ? text.slice(1).replace(/'$/, '') : text
}
