/**
 * A record is one value as the file wrote it, in five doubles. Times stay as written until the whole series is known,
 * since only the rows around one tell which pass of a repeated hour it is in and how long its interval is.
 */
export const RECORD_SIZE = 5
/** The time written. */
export const AT = 0
/** By shape: a length (NaN when not given), the end, or the interval's number. */
export const OTHER = 1
/** NaN for a blank. */
export const VALUE = 2
export const LINE = 3
/** The flags below, plus `EXTRA_UNIT` times the number of the record's text and attributes. */
export const FLAGS = 4

export const QUALITY_MASK = 3
/** The times are wall times, in a zone yet to be applied. */
export const LOCAL = 4
export const SHAPE_MASK = 24
export const STARTS = 0
export const ENDS = 8
export const SPANS = 16
/** `AT` is a midnight and `OTHER` counts intervals from it. */
export const NUMBERED = 24
export const DATE_ONLY = 32
/** The end was a clock time not after the start, so a day was added to it. */
export const ROLLED = 64
/** A blank beside other columns' values: it does not extend the range of its series. */
export const BESIDE_VALUES = 128
export const EXTRA_UNIT = 256

export interface WrittenTime {
  at: number
  other: number
  flags: number
}
