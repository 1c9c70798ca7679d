import { END_OF_TIME, type TimeRange } from './instants.ts'

/** Ranges in order, none empty, none touching another. */
export type Ranges = readonly TimeRange[]

export function unite(ranges: readonly TimeRange[]): TimeRange[] {
  const united: TimeRange[] = []
  for (const { start, end } of ranges.toSorted((a, b) => a.start - b.start)) {
    if (end <= start) continue
    const last = united.at(-1)
    if (last && start <= last.end) last.end = Math.max(last.end, end)
    else united.push({ start, end })
  }
  return united
}

export function overlap(a: TimeRange, b: TimeRange): TimeRange {
  return { start: Math.max(a.start, b.start), end: Math.min(a.end, b.end) }
}

export function intersect(a: Ranges, b: Ranges): TimeRange[] {
  return a.flatMap((left) => b.map((right) => overlap(left, right)).filter(({ start, end }) => start < end))
}

export function complement(ranges: Ranges): TimeRange[] {
  const starts = [0, ...ranges.map(({ end }) => end)]
  return starts
    .map((start, index) => ({ start, end: ranges[index]?.start ?? END_OF_TIME }))
    .filter(({ start, end }) => start < end)
}

/** The times that lie in exactly one of `a` and `b`. */
export function difference(a: Ranges, b: Ranges): TimeRange[] {
  return unite([...intersect(a, complement(b)), ...intersect(b, complement(a))])
}

/** The shortest range that holds `range` and `other`. */
export function hull(range: TimeRange | undefined, other: TimeRange): TimeRange {
  return range ? { start: Math.min(range.start, other.start), end: Math.max(range.end, other.end) } : { ...other }
}

export function covers(ranges: Ranges, instant: number): boolean {
  return ranges.some(({ start, end }) => start <= instant && instant < end)
}
