import uPlot from 'uplot'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Zone } from '../../domain/time/zones.ts'
import { formatNumber } from '../layout/wording.ts'
import type { Panel, Trace } from '../plot/model.ts'
import { colour, element } from './elements.ts'
import { dataOf, type Line, linesOf, seriesOf } from './lines.ts'
import { positionOf, readingAt } from './lookup.ts'
import { drawBands, drawQualities } from './marks.ts'
import { describePoint, summarize, swatch } from './readout.ts'
import { labelsOf, ticksOf } from './time-axis.ts'

const TICK_SPACE = 80
const LEAST_DRAG = 5

/** What the panels of one chart share. */
export interface Viewport {
  readonly zone: Zone
  /** The least width of a value axis, so that the panels line up. */
  readonly gutter: number
  readonly range: TimeRange
  readonly chosen: TimeRange | undefined
  show(range: TimeRange): void
  move(name: string, around?: number): void
  choose(traces: Trace[], time: number): void
}

const MOVE_KEYS: Record<string, string> = {
  '+': 'in',
  '=': 'in',
  '-': 'out',
  0: 'all',
  PageUp: 'earlier',
  PageDown: 'later',
}

export const widthOf = (label: string): number => 14 + 7 * label.length

/** One uPlot, with its legend, its tooltip and its keys. */
export class PanelView {
  readonly #viewport: Viewport
  readonly #lines: Line[]
  readonly #summaries: HTMLElement[]
  readonly #tooltip = element('div', 'tooltip')
  readonly #plot: uPlot
  /** The time under the cursor. */
  #time: number | undefined
  #isStepping = false

  constructor(parent: Element, { title, traces }: Panel, viewport: Viewport, height: number) {
    this.#viewport = viewport
    this.#lines = linesOf(traces)
    this.#summaries = traces.map(() => element('span', 'muted'))
    const area = element('div', 'area')
    area.tabIndex = 0
    area.role = 'application'
    area.ariaLabel = `Plot of ${title}. The arrow keys step through the readings.`
    const legend = element(
      'div',
      'legend',
      element('h3', '', title),
      ...this.#lines.map((line, index) => this.#toggle(line, index)),
    )
    parent.append(element('div', 'panel', legend, area))
    this.#plot = new uPlot(this.#options(area.clientWidth, height), dataOf(this.#lines), area)
    this.#tooltip.hidden = true
    this.#tooltip.role = 'status'
    this.#plot.over.append(this.#tooltip)
    this.#plot.over.addEventListener('click', () => this.#choose())
    area.addEventListener('keydown', (event) => this.#press(event))
    area.addEventListener('blur', () => this.#plot.setCursor({ left: -10, top: -10 }))
    new ResizeObserver(
      () => area.clientWidth !== this.#plot.width && this.#plot.setSize({ width: area.clientWidth, height }),
    ).observe(area)
  }

  get #traces(): Trace[] {
    return this.#lines.filter(({ shown }) => shown).map(({ trace }) => trace)
  }

  update(): void {
    const { range } = this.#viewport
    this.#plot.batch(() => this.#plot.setScale('x', { min: range.start, max: range.end }))
    for (const [index, { trace }] of this.#lines.entries())
      this.#summaries[index]?.replaceChildren(summarize(trace, range))
  }

  #toggle(line: Line, index: number): HTMLElement {
    const box = Object.assign(element('input'), { type: 'checkbox', checked: true })
    box.style.accentColor = line.stroke
    box.addEventListener('change', () => {
      line.shown = box.checked
      this.#plot.setSeries(index + 1, { show: box.checked })
    })
    const name = element('strong', '', line.trace.channel)
    return element(
      'label',
      '',
      this.#lines.length > 1 ? box : swatch(line.stroke),
      name,
      ' ',
      this.#summaries[index] ?? '',
    )
  }

  #options(width: number, height: number): uPlot.Options {
    const viewport = this.#viewport
    const axis = {
      stroke: colour('muted'),
      font: `12px ${getComputedStyle(document.body).fontFamily}`,
      grid: { stroke: colour('grid'), width: 1 },
      ticks: { show: false },
    }
    const fromZero = this.#lines.every(({ trace }) => trace.kind === 'interval' && trace.aggregation === 'sum')
    const limit = fromZero ? { pad: 0.1, soft: 0, mode: 1 as const } : { pad: 0.15 }
    return {
      width,
      height,
      padding: [12, 26, 0, 0],
      legend: { show: false },
      series: [{}, ...this.#lines.map((line) => seriesOf(line, this.#lines.length === 1))],
      scales: {
        x: { time: false, range: () => [viewport.range.start, viewport.range.end] },
        y: { range: { min: limit, max: limit } },
      },
      axes: [
        {
          ...axis,
          size: 34,
          splits: (plot) => ticksOf(viewport.range, plot.width / TICK_SPACE, viewport.zone),
          values: (_, ticks) => labelsOf(ticks, viewport.zone),
        },
        {
          ...axis,
          size: (_, labels) => Math.max(viewport.gutter, ...(labels ?? []).map(widthOf)),
          values: (_, ticks) => ticks.map(formatNumber),
        },
      ],
      cursor: {
        y: false,
        points: { show: false },
        drag: { setScale: false, dist: LEAST_DRAG },
        bind: {
          dblclick: () => () => {
            viewport.move('all')
            return null
          },
        },
      },
      hooks: {
        drawAxes: [(plot) => drawBands(plot, this.#traces, viewport.chosen)],
        draw: [(plot) => drawQualities(plot, this.#traces, viewport.range)],
        setCursor: [(plot) => this.#point(plot)],
        setSelect: [(plot) => this.#zoom(plot)],
      },
    }
  }

  #zoom(plot: uPlot): void {
    const { left, width } = plot.select
    if (width < LEAST_DRAG) return
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false)
    // A drag ends on the readings' own boundaries, so that the total in the legend is that of the range named.
    const [trace] = this.#traces
    const snap = (position: number): number => {
      const time = plot.posToVal(position, 'x')
      return trace?.times[readingAt(trace, time + trace.step / 2) ?? -1] ?? Math.round(time)
    }
    this.#viewport.show({ start: snap(left), end: snap(left + width) })
  }

  #point(plot: uPlot): void {
    const { left = -1 } = plot.cursor
    if (!this.#isStepping) this.#time = left < 0 ? undefined : plot.posToVal(left, 'x')
    const lines = this.#lines.filter(({ shown }) => shown)
    const rows = this.#time === undefined ? [] : describePoint(lines, this.#time, this.#viewport.zone)
    const tooltip = this.#tooltip
    tooltip.replaceChildren(...rows)
    tooltip.hidden = rows.length === 0
    const fitsRight = left + tooltip.offsetWidth + 14 < plot.over.clientWidth
    tooltip.style.left = `${fitsRight ? left + 14 : Math.max(left - tooltip.offsetWidth - 14, -40)}px`
  }

  #choose(): void {
    if (this.#time !== undefined) this.#viewport.choose(this.#traces, this.#time)
  }

  /** Puts the cursor on the next or the previous reading of any trace, and follows it out of view. */
  #step(direction: 1 | -1): void {
    const { start, end } = this.#viewport.range
    const from = this.#time ?? (direction > 0 ? start - 1 : end)
    const times = this.#traces.flatMap(
      (trace) => trace.times[direction > 0 ? positionOf(trace, from + 0.5) : positionOf(trace, from) - 1] ?? [],
    )
    if (times.length === 0) return
    const time = direction > 0 ? Math.min(...times) : Math.max(...times)
    const half = Math.round((end - start) / 2)
    if (time < start || time >= end) this.#viewport.show({ start: time - half, end: time + half })
    this.#place(time)
  }

  /** A pixel may hold many readings, so the time is kept and not read back from the position. */
  #place(time: number | undefined): void {
    if (time === undefined) return
    this.#time = time
    this.#isStepping = true
    this.#plot.setCursor({ left: Math.max(this.#plot.valToPos(time, 'x'), 0), top: 10 })
    this.#isStepping = false
  }

  #press(event: KeyboardEvent): void {
    const { key, ctrlKey, metaKey, altKey } = event
    if (ctrlKey || metaKey || altKey) return
    const [move, time] = [MOVE_KEYS[key], this.#time]
    if (key === 'ArrowRight' || key === 'ArrowLeft') this.#step(key === 'ArrowRight' ? 1 : -1)
    else if (key === 'Enter') {
      this.#choose()
      this.#place(time)
    } else if (move) {
      this.#viewport.move(move, time)
      if (!key.startsWith('Page')) this.#place(time)
    } else return
    event.preventDefault()
  }
}
