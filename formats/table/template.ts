/**
 * A stretch of a row as it was once written, with a hole where any bytes may stand. It is compared four bytes at a time,
 * so up to three bytes past its end are read, and ignored.
 */
export class Template {
  readonly length: number
  /** In threes: an offset, which of the four bytes from there count, and what they are. */
  readonly #checks: number[] = []

  constructor(view: DataView, from: number, to: number, hole: { from: number; to: number }) {
    this.length = to - from
    const holds = hole.from >= from && hole.to <= to
    for (const [start = 0, end = 0] of holds
      ? [
          [from, hole.from],
          [hole.to, to],
        ]
      : [[from, to]]) {
      for (let position = start; position < end; position += 4) {
        const mask = end - position >= 4 ? -1 : (1 << (8 * (end - position))) - 1
        this.#checks.push(position - from, mask, view.getInt32(position, true) & mask)
      }
    }
  }

  matches(view: DataView, position: number): boolean {
    const checks = this.#checks
    for (let index = 0; index < checks.length; index += 3) {
      const word = view.getInt32(position + (checks[index] ?? 0), true)
      if ((word & (checks[index + 1] ?? 0)) !== checks[index + 2]) return false
    }
    return true
  }
}
