import { seriesIdOf } from '../../domain/readings/readings.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { readCellNumber } from '../cells/numbers.ts'
import { MISSING, qualityOf } from '../cells/qualities.ts'
import { readStamp } from '../cells/stamps.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import { LIMITS } from '../limits.ts'
import { addLength, describeLength, type Length, readLength } from '../series/lengths.ts'
import { SPANS } from '../series/records.ts'
import { childrenNamed, type Element, find, type Path, pathsUnder, type Tree, textOf, walkTree } from '../trees/walk.ts'
import { type MarketNames, namesOf, quantityOf } from './market-names.ts'
import { asRow, reportBadRow } from './rows.ts'

const SERIES = /^(?:\w*TimeSeries|Series|\w+_Series|MeteringData)$/
const PERIOD = /^(?:\w+_)?Period$/
const POINT = /^(?:Point|Interval|IntervalEnergyObservation|Observation)$/
const POSITION = /^@?(?:position|pos|sequence)$/i
const VALUE = /^(?:(?:\w+[._])?(?:quantity|amount)|Qty|EnergyQuantity|Volume|Metered|Estimated|Calculated|Temporary)$/i

/** The names of a point's one main value. */
const PLAIN_QUANTITY = /^(?:out_Quantity\.quantity|Qty|EnergyQuantity|Volume|Metered|Estimated|Calculated|Temporary)$/

/** Whether `path` is a time series of IEC 62325, or of the ebIX and ESS documents that came before it. */
export function isMarketSeries(path: Path): boolean {
  const holders = [path, ...[...path.children.values()].filter(({ name }) => PERIOD.test(name))]
  const points = holders.flatMap(({ children }) => [...children.values()].filter(({ name }) => POINT.test(name)))
  return SERIES.test(path.name) && points.some((point) => pathsUnder(point).some(({ name }) => POSITION.test(name)))
}

interface Period {
  start: number
  end: number
  resolution: Length
}

interface Point {
  position: number
  value: number
  quality: number
  line: number
}

function instantOf(text: string, what: string): number {
  const { day, clock, offset } = readStamp(text, 'ymd') ?? {}
  if (day === undefined || clock === undefined || offset === undefined)
    throw new BadCell(`the period's ${what}, ${quote(text)}, is not a time with an offset`)
  return day + clock - offset
}

function periodOf(element: Element): Period {
  const bounds = textOf(find(element, /^TimeInterval$/)).split('/')
  const written = find(element, /^(?:resolution|ResolutionDuration)$/i)
  const text = textOf(written) || (written?.children.map(textOf).join(' ') ?? '')
  const resolution = readLength(text)
  if (resolution === undefined) throw new BadCell(`the resolution ${quote(text)} is not a duration such as PT15M`)
  const start = instantOf(bounds[0] || textOf(find(element, /^start(?:DateTime)?$/i)), 'start')
  const end = instantOf(bounds[1] ?? textOf(find(element, /^end(?:DateTime)?$/i)), 'end')
  if (end <= start) throw new BadCell('the period does not end after it starts')
  return { start, end, resolution }
}

class MarketReader {
  readonly #job: Job
  readonly #part: Part
  readonly #periods = new Map<string, Period[]>()
  #implied = 0

  constructor(job: Job, part: Part) {
    this.#job = job
    this.#part = part
  }

  async readSeries(series: Element, process: string): Promise<void> {
    const [job, part] = [this.#job, this.#part]
    const curve = textOf(childrenNamed(series, /^curveType$/i)[0]) || 'A01'
    if (curve !== 'A01' && curve !== 'A03') {
      throw new Unreadable(`curve type ${quote(curve)} cannot be read as intervals; A01 and A03 can`, {
        line: series.line,
      })
    }
    if (textOf(childrenNamed(series, /^cancelledTS$/)[0]) === 'A01') return
    const names = namesOf(series, part, process)
    const holders = childrenNamed(series, PERIOD).filter((period) => childrenNamed(period, POINT).length > 0)
    for (const holder of holders.length > 0 ? holders : [series]) {
      const points = childrenNamed(holder, POINT).filter((point) => find(point, POSITION))
      const period = points.length > 0 && asRow(job, part, holder.line, () => periodOf(holder))
      if (!period) continue
      for (const [quantity, values] of await this.#pointsOf(points)) {
        await this.#store({ names, quantity, period, isFilled: curve === 'A03' }, values)
      }
    }
  }

  /** The points of a period, by what they measure. */
  async #pointsOf(elements: Element[]): Promise<Map<string, Point[]>> {
    const quantities = new Map<string, Point[]>()
    const absent: Point[] = []
    for (const [index, element] of elements.entries()) {
      if (index % 1000 === 999) await this.#job.breathe()
      asRow(this.#job, this.#part, element.line, () => {
        const written = find(element, POSITION)
        const position = Number(textOf(written) || textOf(find(written, POSITION)))
        if (!Number.isInteger(position) || position < 1)
          throw new BadCell(`the position ${quote(textOf(written))} is not a whole number from 1`)
        const status = textOf(find(element, /^@?(?:(?:\w+\.)?quality|QuantityQuality|Condition)$/i))
        const category = textOf(childrenNamed(element, /\.category$/)[0])
        const values = childrenNamed(element, VALUE)
        if (values.length === 0) absent.push({ position, value: Number.NaN, quality: MISSING, line: element.line })
        for (const child of values) {
          const isReplaced = /^(?:Estimated|Temporary)$/.test(child.name)
          const quantity = `${PLAIN_QUANTITY.test(child.name) ? 'quantity' : child.name} ${category}`.trim()
          const point = {
            position,
            value: readCellNumber(textOf(child), undefined),
            quality: qualityOf(isReplaced ? 'estimated' : status) ?? 0,
            line: element.line,
          }
          const points = quantities.get(quantity) ?? []
          points.push(point)
          quantities.set(quantity, points)
        }
      })
    }
    return new Map(
      [...quantities].map(([quantity, points]) => [
        quantity,
        [...points, ...absent].sort((a, b) => a.position - b.position),
      ]),
    )
  }

  /** Periods of different resolution that cover the same time are different series. */
  #channelFor(datasource: string, channel: string, period: Period): string {
    const key = seriesIdOf({ datasource, channel })
    const known = this.#periods.get(key) ?? []
    this.#periods.set(key, known)
    if (
      known.some(
        ({ start, end, resolution }) => resolution !== period.resolution && start < period.end && period.start < end,
      )
    ) {
      return `${channel} ${describeLength(period.resolution)}`
    }
    const last = known.at(-1)
    if (last?.resolution === period.resolution && last.end === period.start) last.end = period.end
    else known.push({ ...period })
    return channel
  }

  /** The start of a position. Days and months follow the market's clock, which the document does not name. */
  #slotStart({ start, end, resolution }: Period, position: number): number {
    if (resolution > 0) return start + (position - 1) * resolution
    const midnight = Math.round(start / DAY) * DAY
    const zones = [this.#job.options.timezone ?? 'UTC', 'Europe/Brussels', 'Europe/Helsinki', 'Europe/Lisbon'].map(
      this.#job.zoneOf,
    )
    const zone = zones.find((one) => one.toWall(start) === midnight && one.toWall(end) % DAY === 0)
    const time = zone
      ? addLength(start, resolution, zone, position - 1)
      : addLength(midnight, resolution, this.#job.zoneOf('UTC'), position - 1) + start - midnight
    return Math.abs(time - end) <= HOUR ? end : time
  }

  async #store(
    { names, quantity, period, isFilled }: { names: MarketNames; quantity: string; period: Period; isFilled: boolean },
    points: Point[],
  ): Promise<void> {
    const job = this.#job
    const { label } = this.#part
    const { channel, unit, isMean } = quantityOf(names, quantity)
    const { datasource } = names
    const target = job.collector.target({
      datasource,
      channel: this.#channelFor(datasource, channel, period),
      unit,
      likelyKind: 'interval',
      aggregation: isMean ? 'mean' : undefined,
      toEnergy: job.options.power === 'toEnergy',
      file: label,
    })
    for (const [index, { position, value, quality, line }] of points.entries()) {
      if (!(this.#slotStart(period, position) < period.end)) {
        job.findings.leaveOut({
          line,
          ...(label && { file: label }),
          message: `position ${position} lies beyond the end of its period`,
          text: String(value),
        })
        continue
      }
      const until = isFilled
        ? Math.max(points[index + 1]?.position ?? Number.POSITIVE_INFINITY, position + 1)
        : position + 1
      const shortestSlot = period.resolution > 0 ? period.resolution : DAY
      const slotsLeft = (period.end - this.#slotStart(period, position)) / shortestSlot
      const implied = Math.min(until - position, slotsLeft) - 1
      this.#implied += implied
      if (implied > LIMITS.periodSlots || this.#implied > LIMITS.impliedReadings) {
        throw new Unreadable(
          `the A03 curves imply more readings than the limit (${LIMITS.periodSlots} a point, ${LIMITS.impliedReadings} a file)`,
          { line, status: 413 },
        )
      }
      for (let slot = position, at = this.#slotStart(period, slot); slot < until && at < period.end; ) {
        const other = this.#slotStart(period, ++slot)
        job.collector.add(target, { at, other, flags: SPANS }, value, line, quality)
        at = other
        if (slot % 2000 === 0) await job.breathe()
      }
    }
  }
}

/** Reads the time series of a market document, bare or inside an envelope such as SOAP's. */
export async function readMarketDocument(job: Job, tree: Tree, part: Part): Promise<void> {
  const paths = pathsUnder(tree.root)
  const series = new Set(paths.filter(isMarketSeries))
  const inside = new Set([...series].flatMap(pathsUnder))
  const processPath = paths.find(({ name }) => name === 'process.processType')
  const process = (processPath?.children.get('value') ?? processPath)?.text.trim() ?? ''
  const reader = new MarketReader(job, part)
  for await (const element of walkTree(job, tree, ({ path }) =>
    series.has(path) ? 'yield' : inside.has(path) ? 'keep' : 'drop',
  )) {
    try {
      await reader.readSeries(element, process)
    } catch (error) {
      reportBadRow(job, part, element.line, error)
    }
  }
}
