import { AT, FLAGS, LINE, OTHER, RECORD_SIZE, VALUE } from './records.ts'

/*
 * The records of a series mostly differ by even steps, their values aside. They are packed as stretches: a count, the
 * first `at`, `other` and `line` with the step of each, the flags, and then the values. That is a fifth of the bytes.
 */
const HEADER_SIZE = 8

/** The most numbers that one record can take. */
export const PACKED_SIZE = HEADER_SIZE + 1

/** Packs `records` into `packed` from `position` on, and gives the position after them. */
export function pack(records: Float64Array, packed: Float64Array, position: number): number {
  let out = position
  for (let record = 0; record < records.length; ) {
    const header = out
    const at = records[record + AT] ?? 0
    const other = records[record + OTHER] ?? 0
    const line = records[record + LINE] ?? 0
    const flags = records[record + FLAGS] ?? 0
    const second = Math.min(record + RECORD_SIZE, records.length - RECORD_SIZE)
    const atStep = (records[second + AT] ?? 0) - at || 0
    const otherStep = (records[second + OTHER] ?? 0) - other || 0
    const lineStep = (records[second + LINE] ?? 0) - line || 0
    let count = 0
    out += HEADER_SIZE
    do {
      packed[out++] = records[record + VALUE] ?? 0
      record += RECORD_SIZE
      count++
    } while (
      record < records.length &&
      records[record + AT] === at + count * atStep &&
      records[record + LINE] === line + count * lineStep &&
      records[record + FLAGS] === flags &&
      Object.is(records[record + OTHER], other + count * otherStep)
    )
    packed.set([count, at, atStep, other, otherStep, line, lineStep, flags], header)
  }
  return out
}

/** Unpacks `packed` into `records` from `position` on, and gives the position after them. */
export function unpack(packed: Float64Array, records: Float64Array, position: number): number {
  let record = position
  for (let next = 0; next < packed.length; ) {
    const count = packed[next++] ?? 0
    const at = packed[next++] ?? 0
    const atStep = packed[next++] ?? 0
    const other = packed[next++] ?? 0
    const otherStep = packed[next++] ?? 0
    const line = packed[next++] ?? 0
    const lineStep = packed[next++] ?? 0
    const flags = packed[next++] ?? 0
    for (let index = 0; index < count; index++, record += RECORD_SIZE) {
      records[record + AT] = at + index * atStep
      records[record + OTHER] = other + index * otherStep
      records[record + VALUE] = packed[next++] ?? 0
      records[record + LINE] = line + index * lineStep
      records[record + FLAGS] = flags
    }
  }
  return record
}
