import type uPlot from 'uplot'
import { ESTIMATED, INCOMPLETE } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Trace } from '../plot/model.ts'
import { colour } from './elements.ts'
import { positionOf } from './lookup.ts'

const xOf = (plot: uPlot, time: number): number => plot.valToPos(time, 'x', true)

function clipped(plot: uPlot, above: number, draw: (canvas: CanvasRenderingContext2D) => void): void {
  const { ctx, bbox } = plot
  ctx.save()
  ctx.beginPath()
  ctx.rect(bbox.left, bbox.top - above, bbox.width, bbox.height + above)
  ctx.clip()
  draw(ctx)
  ctx.restore()
}

/** Bands are filled as one shape, so that two on top of each other are no darker, and none is too thin to see. */
function fillBands(plot: uPlot, ranges: TimeRange[], fill: string, top: number, height: number): void {
  const least = 2 * devicePixelRatio
  const bands = new Path2D()
  for (const { start, end } of ranges) {
    const left = Math.max(xOf(plot, start), -least)
    const right = Math.min(xOf(plot, end), plot.ctx.canvas.width)
    if (right >= left) bands.rect(left, top, Math.max(right - left, least), height)
  }
  clipped(plot, plot.bbox.top, (canvas) => {
    canvas.fillStyle = colour(fill)
    canvas.fill(bands)
  })
}

/** What lies behind the lines: gaps, the chosen point, and annotations in a strip along the top. */
export function drawBands(plot: uPlot, traces: Trace[], chosen: TimeRange | undefined): void {
  const { top, height } = plot.bbox
  fillBands(
    plot,
    traces.flatMap(({ gaps }) => gaps),
    'gap',
    top,
    height,
  )
  const edges = chosen ? [chosen.start, chosen.end].map((time) => ({ start: time, end: time })) : []
  fillBands(plot, edges, 'chosen', top, height)
  fillBands(
    plot,
    traces.flatMap(({ notes }) => notes),
    'annotation',
    top - 9 * devicePixelRatio,
    6 * devicePixelRatio,
  )
}

/** A dot on each estimated reading, and a diamond on each incomplete one. */
export function drawQualities(plot: uPlot, traces: Trace[], range: TimeRange): void {
  const isDense = traces.some(({ step }) => (range.end - range.start) / step > plot.width)
  const radius = (isDense ? 1.7 : 2.8) * devicePixelRatio
  clipped(plot, 0, (canvas) => {
    for (const [quality, name] of [
      [INCOMPLETE, 'incomplete'],
      [ESTIMATED, 'estimated'],
    ] as const) {
      canvas.fillStyle = colour(name)
      const drawn = new Set<number>()
      for (const trace of traces) {
        const { times, lengths, values, qualities } = trace
        const to = positionOf(trace, range.end)
        for (let index = Math.max(positionOf(trace, range.start) - 1, 0); index < to; index++) {
          if (qualities[index] !== quality) continue
          const x = xOf(plot, (times[index] ?? 0) + (lengths[index] ?? 0) / 2)
          const y = plot.valToPos(values[index] ?? 0, 'y', true)
          const cell = Math.round(x / radius) * 10_000 + Math.round(y / radius)
          if (drawn.has(cell)) continue
          drawn.add(cell)
          canvas.beginPath()
          if (name === 'estimated') canvas.arc(x, y, radius, 0, 2 * Math.PI)
          else for (const [right = 0, down = 0] of DIAMOND) canvas.lineTo(x + right * radius, y + down * radius)
          canvas.fill()
        }
      }
    }
  })
}

const DIAMOND = [
  [0, -1.2],
  [1.2, 0],
  [0, 1.2],
  [-1.2, 0],
]
