import uPlot from 'uplot'
import type { Trace } from '../plot/model.ts'
import { colour } from './elements.ts'

const STROKES = 6

export interface Line {
  trace: Trace
  stroke: string
  /** Drawn wide and pale, so that it shows under a cleaned copy that mostly equals it. */
  isBackdrop: boolean
  shown: boolean
}

export function linesOf(traces: Trace[]): Line[] {
  const comparing = traces.length > 1 && !traces.slice(1).some(({ isSource }) => isSource)
  let taken = 0
  return traces.map((trace, index) => {
    const isBackdrop = comparing && index === 0
    return { trace, isBackdrop, shown: true, stroke: colour(isBackdrop ? 'backdrop' : `line-${taken++ % STROKES}`) }
  })
}

/** The corners of a trace's line. An interval before a gap is drawn to its end, and a null breaks the line there. */
function cornersOf({ times, lengths, values, gaps }: Trace): uPlot.AlignedData {
  const resumes = new Set(gaps.map(({ end }) => end))
  const [xs, ys]: [number[], (number | null)[]] = [[], []]
  for (const [index, time] of times.entries()) {
    const [value = null, length = 0, next] = [values[index], lengths[index], times[index + 1]]
    xs.push(time)
    ys.push(value)
    if (next !== undefined && !resumes.has(next)) continue
    if (length > 0) {
      xs.push(time + length)
      ys.push(value)
    }
    xs.push(time + length + 0.5)
    ys.push(null)
  }
  return [xs, ys]
}

/** uPlot's mode in which a gap goes on past the times that only other lines have. */
const EXPAND_GAPS = 2

export function dataOf(lines: Line[]): uPlot.AlignedData {
  return uPlot.join(
    lines.map(({ trace }) => cornersOf(trace)),
    lines.map(() => [EXPAND_GAPS, EXPAND_GAPS]),
  )
}

export function seriesOf({ trace, stroke, isBackdrop }: Line, isAlone: boolean): uPlot.Series {
  const isInterval = trace.lengths.some((length) => length > 0)
  const [stepped, linear] = [uPlot.paths.stepped?.({ align: 1 }), uPlot.paths.linear?.()]
  const isDense = (plot: uPlot): boolean => {
    const [from = 0, to = 0] = plot.series[0]?.idxs ?? []
    return to - from > plot.width
  }
  return {
    stroke,
    width: isBackdrop ? 3 : isAlone ? 1.5 : 1.25,
    fill: isAlone && isInterval ? `${stroke}1f` : undefined,
    points: isInterval ? { show: false } : { size: 4, fill: stroke },
    // Steps narrower than a pixel cannot be seen, and the linear builder draws only each pixel's extremes.
    paths: (plot, ...rest) => (isInterval && !isDense(plot) ? stepped : linear)?.(plot, ...rest) ?? null,
  }
}
