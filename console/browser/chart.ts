import { addDuration, bucketOf, type Duration } from '../../domain/time/durations.ts'
import { formatInstant, type TimeRange } from '../../domain/time/instants.ts'
import { HOUR, Zone } from '../../domain/time/zones.ts'
import { formatNumber, formatSpan } from '../layout/wording.ts'
import { withQuery } from '../links.ts'
import type { Plot, Trace } from '../plot/model.ts'
import { onClick } from './elements.ts'
import { swap } from './fragments.ts'
import { peakOf, readingAt, spanAt } from './lookup.ts'
import { PanelView, type Viewport, widthOf } from './panel.ts'
import { spanUnder } from './readout.ts'

const PERIODS: Record<string, Duration> = {
  day: { months: 0, days: 1, millis: 0 },
  week: { months: 0, days: 7, millis: 0 },
  month: { months: 1, days: 0, millis: 0 },
}

const HEIGHTS = { first: 300, other: 130 }

/** Panels that share a time axis. */
class Chart implements Viewport {
  readonly zone: Zone
  readonly gutter: number
  range: TimeRange
  chosen: TimeRange | undefined
  readonly #root: Element
  readonly #plot: Plot
  readonly #extent: TimeRange
  readonly #leastSpan: number
  readonly #panels: PanelView[]
  /** Set while the view is one calendar day, week or month. */
  #period: Duration | undefined

  constructor(root: Element, parent: Element, plot: Plot) {
    const traces = plot.panels.flatMap((panel) => panel.traces)
    const start = Math.min(...traces.map((trace) => spanAt(trace, 0).start))
    const step = Math.min(...traces.map((trace) => trace.step || HOUR))
    const end = Math.max(...traces.map(({ times, lengths }) => (times.at(-1) ?? 0) + (lengths.at(-1) || step)))
    const largest = traces
      .flatMap(({ values }) => values)
      .reduce((most, value) => Math.max(most, Math.abs(value)), 1000)
    this.gutter = widthOf(formatNumber(-Math.round(largest)))
    this.#root = root
    this.#plot = plot
    this.zone = new Zone(plot.timezone)
    this.#extent = { start, end }
    this.#leastSpan = 2 * step
    this.range = this.#extent
    this.#panels = plot.panels.map(
      (panel, index) => new PanelView(parent, panel, this, index === 0 ? HEIGHTS.first : HEIGHTS.other),
    )
    this.#open(traces)
  }

  /** Opens on the view that the address names, and explains the point asked for or else the highest. */
  #open(traces: Trace[]): void {
    const { focus } = this.#plot
    const [start = 0, end = 0] = location.hash.slice(1).split('/').map(Date.parse)
    if (end > start) this.show({ start, end })
    else if (focus === undefined) this.show(this.#extent)
    else this.reveal(spanUnder(traces, focus) ?? { start: focus, end: focus })
    const trace = traces.findLast(({ explainable }) => explainable)
    const time = focus ?? (trace && peakOf(trace, this.range))
    if (trace && time !== undefined) this.#explain(trace, time)
  }

  /** Shows a range of that length, moved to where there are readings. */
  show({ start, end }: TimeRange): void {
    const extent = this.#extent
    const span = Math.min(Math.max(end - start, this.#leastSpan), extent.end - extent.start)
    const from = Math.min(Math.max(start, extent.start), extent.end - span)
    this.#draw({ start: from, end: from + span })
  }

  /** Marks a stretch, and shows it with some of what comes before and after. */
  reveal(stretch: TimeRange): void {
    const margin = Math.max(stretch.end - stretch.start, 12 * this.#leastSpan)
    this.chosen = stretch
    this.show({ start: stretch.start - margin, end: stretch.end + margin })
  }

  move(name: string, around?: number): void {
    const { start, end } = this.range
    const grain = this.#leastSpan / 2
    const part = (share: number): number => Math.max(Math.round(((end - start) * share) / grain), 1) * grain
    const isChosenInView = this.chosen && this.chosen.start >= start && this.chosen.start < end
    const centre = around ?? (isChosenInView ? this.chosen?.start : undefined) ?? start + part(0.5)
    const period = PERIODS[name]
    const direction = { earlier: -1, later: 1 }[name]
    if (period) this.#showPeriod(period, Math.min(centre, this.#extent.end - 1))
    else if (direction && this.#period)
      this.#showPeriod(this.#period, addDuration(start, this.#period, this.zone, direction))
    else if (direction) this.show({ start: start + direction * part(0.5), end: end + direction * part(0.5) })
    else if (name === 'all') this.show(this.#extent)
    else {
      const reach = part(name === 'in' ? 0.25 : 1)
      const middle = start + Math.round((centre - start) / grain) * grain
      this.show({ start: middle - reach, end: middle + reach })
    }
  }

  choose(traces: Trace[], time: number): void {
    const candidates = traces.filter(({ explainable }) => explainable)
    const trace = candidates.findLast((each) => readingAt(each, time) !== undefined) ?? candidates.at(-1)
    if (trace)
      this.#explain(trace, time).then((place) =>
        place?.querySelector('.verdict, .notice')?.scrollIntoView({ block: 'nearest' }),
      )
  }

  #explain(trace: Trace, time: number): Promise<HTMLElement | undefined> {
    const index = readingAt(trace, time)
    this.chosen = index === undefined ? { start: Math.round(time), end: Math.round(time) } : spanAt(trace, index)
    this.#draw(this.range, this.#period)
    const url = withQuery(this.#plot.explainUrl ?? '', {
      channel: trace.channel,
      time: formatInstant(this.chosen.start),
    })
    return swap('explanation', url)
  }

  #showPeriod(period: Duration, time: number): void {
    const range = bucketOf(time, period, this.zone)
    if (range.end > this.#extent.start && range.start < this.#extent.end) this.#draw(range, period)
  }

  #draw(range: TimeRange, period?: Duration): void {
    this.range = range
    this.#period = period
    for (const panel of this.#panels) panel.update()
    // In the address, the view survives a reload or a visit to a member, and can be sent to a colleague.
    const isAll = range.start === this.#extent.start && range.end === this.#extent.end
    const view = isAll ? '' : `#${formatInstant(range.start)}/${formatInstant(range.end)}`
    if (view !== location.hash) history.replaceState(null, '', location.pathname + location.search + view)
    this.#root.querySelector('[data-range]')?.replaceChildren(formatSpan(range.start, range.end, this.zone))
  }
}

/** Draws the chart under `scope`, if it has one, and wires its buttons and those of its findings. */
export function startChart(scope: Element): void {
  const root = scope.querySelector('[data-chart]')
  const parent = root?.querySelector('[data-panels]')
  if (!root || !parent) return
  const chart = new Chart(root, parent, JSON.parse(root.querySelector('script')?.textContent ?? ''))
  onClick(root, '[data-move]', ({ dataset }) => chart.move(dataset.move ?? ''))
  for (const button of scope.querySelectorAll<HTMLElement>('[data-zoom]')) {
    button.addEventListener('click', () => {
      const [start = 0, end = 0] = (button.dataset.zoom ?? '').split(',').map(Number)
      chart.reveal({ start, end })
      root.scrollIntoView({ block: 'nearest' })
    })
  }
}
