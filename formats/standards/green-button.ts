import { ESTIMATED, MEASURED } from '../../domain/readings/readings.ts'
import { SECOND } from '../../domain/time/zones.ts'
import { readCellNumber, scaleNumber } from '../cells/numbers.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import { type Job, type Part, stemOf } from '../job.ts'
import type { SeriesSpec } from '../series/collector.ts'
import { describeLength } from '../series/lengths.ts'
import { SPANS, STARTS } from '../series/records.ts'
import { childrenNamed, type Element, find, pathsUnder, type Tree, textOf, walkTree } from '../trees/walk.ts'
import { asRow } from './rows.ts'

/** ESPI's unit codes: the unit to store in, and the power of ten that leads there. */
const UNITS = new Map<string, [string, number]>(
  Object.entries({
    5: ['A', 0],
    23: ['°C', 0],
    29: ['V', 0],
    31: ['MJ', -6],
    33: ['Hz', 0],
    38: ['kW', -3],
    42: ['m³', 0],
    61: ['kVA', -3],
    63: ['kvar', -3],
    71: ['kVAh', -3],
    72: ['kWh', -3],
    73: ['kvarh', -3],
    119: ['ft³', 0],
    128: ['gal', 0],
    132: ['BTU', 0],
    134: ['L', 0],
    169: ['therm', 0],
  } satisfies Record<string, [string, number]>),
)
const DIRECTIONS = new Map(
  Object.entries({ '': 'import', 0: 'import', 1: 'import', 4: 'net', 19: 'export', 20: 'total' }),
)
const SERVICES = new Map(Object.entries({ 1: 'gas', 2: 'water', 4: 'heat' }))
/** Edited, estimated from a reference day, interpolated, questionable and projected. */
const ESTIMATED_CODES = /^(?:7|8|9|10|12)$/

interface Entry {
  id: string
  self: string
  up: string
  related: string[]
  line: number
  resources: Element[]
}

function entryOf(element: Element): Entry {
  const hrefs = (relation: string): string[] =>
    childrenNamed(element, /^link$/)
      .filter((link) => textOf(find(link, /^@rel$/)) === relation)
      .map((link) => textOf(find(link, /^@href$/)).replace(/^.*\/resource\/|^\/|\/$/g, ''))
  const [self = '', up = ''] = [hrefs('self')[0], hrefs('up')[0]]
  const id = textOf(childrenNamed(element, /^id$/)[0]).replace(/^urn:uuid:/, '')
  return {
    id,
    self,
    up,
    related: hrefs('related'),
    line: element.line,
    resources: childrenNamed(element, /^content$/)[0]?.children ?? [],
  }
}

/** The one of `parents` that links to `child` or lies above it; a lone one needs no link. */
function parentOf(child: Entry, parents: Entry[]): Entry | undefined {
  const isAbove = ({ self }: Entry): boolean =>
    self !== '' && [child.self, child.up].some((href) => href.startsWith(`${self}/`))
  const links = ({ related }: Entry): boolean => related.includes(child.self) || related.includes(child.up)
  return parents.find(isAbove) ?? parents.find(links) ?? (parents.length === 1 ? parents[0] : undefined)
}

interface Meaning {
  spec: SeriesSpec
  factor: number
  seconds: string
}

class Feed {
  readonly #part: Part
  readonly #entries = new Map<string, Entry[]>()
  readonly #meanings = new Map<Entry | undefined, Meaning>()

  constructor(part: Part) {
    this.#part = part
  }

  add(entry: Entry): void {
    for (const { name } of entry.resources) {
      const entries = this.#entries.get(name) ?? []
      entries.push(entry)
      this.#entries.set(name, entries)
    }
  }

  meaningOf(block: Entry): Meaning {
    const [readings = [], types = [], points = []] = ['MeterReading', 'ReadingType', 'UsagePoint'].map((name) =>
      this.#entries.get(name),
    )
    const reading = parentOf(block, readings)
    const known = this.#meanings.get(reading)
    if (known) return known
    const typeEntry =
      types.find(({ self }) => reading?.related.includes(self)) ?? (types.length === 1 ? types[0] : undefined)
    const type = typeEntry?.resources.find(({ name }) => name === 'ReadingType')
    const point = parentOf(reading ?? block, points)
    if (!type || (!point && points.length > 0)) {
      throw new Unreadable(
        `no link leads from this IntervalBlock to its ${type ? 'UsagePoint' : 'ReadingType, which gives its unit and direction'}`,
        { line: block.line },
      )
    }
    const field = (name: string): string => textOf(type.children.find((child) => child.name === name))
    const [unit, power] = UNITS.get(field('uom')) ?? [`uom ${field('uom')}`, 0]
    const factor = Number(`1e${power + Number(field('powerOfTenMultiplier'))}`)
    if (!(factor > 0 && Number.isFinite(factor)))
      throw new Unreadable(`the powerOfTenMultiplier ${quote(field('powerOfTenMultiplier'))} is not a whole number`, {
        line: type.line,
      })
    const segment = point?.self.split('/').at(-1) ?? ''
    const datasource =
      (segment.length > 4 && /\d/.test(segment) ? segment : point?.id) ||
      (points.length > 1 ? segment : '') ||
      stemOf(this.#part.name)
    const usagePoint = point?.resources.find(({ name }) => name === 'UsagePoint')
    const service = SERVICES.get(textOf(find(usagePoint, /^kind$/)))
    const direction = DIRECTIONS.get(field('flowDirection')) ?? `direction ${field('flowDirection')}`
    const mayAccumulate = /^[1239]$/.test(field('accumulationBehaviour'))
    const name = [service, direction, service || unit === 'kWh' ? '' : unit].filter(Boolean).join(' ')
    const isTaken = (channel: string): boolean =>
      [...this.#meanings.values()].some(({ spec }) => spec.datasource === datasource && spec.channel === channel)
    const variant = mayAccumulate ? 'register' : describeLength(Number(field('intervalLength')) * SECOND || 1)
    const isOtherType = [...this.#meanings.values()].every(
      ({ seconds, spec }) =>
        spec.channel !== name || seconds !== field('intervalLength') || Boolean(spec.column) !== mayAccumulate,
    )
    const channel = isTaken(name) && isOtherType ? `${name} ${variant}` : name
    // Some feeds call plain intervals cumulative, so the values have the last word.
    const kind = mayAccumulate ? { column: 'cumulative' } : ({ likelyKind: 'interval' } as const)
    const meaning = {
      spec: { datasource, channel, unit, file: this.#part.label, ...kind },
      factor,
      seconds: field('intervalLength'),
    }
    this.#meanings.set(reading, meaning)
    return meaning
  }
}

function readReading(job: Job, reading: Element, { spec, factor, seconds }: Meaning): void {
  const period = childrenNamed(reading, /^timePeriod$/)[0]
  const [start, duration] = [textOf(find(period, /^start$/)), textOf(find(period, /^duration$/)) || seconds]
  if (!/^\d{1,10}(?:\.0*)?$/.test(start))
    throw new BadCell(`the start ${quote(start)} is not a count of seconds since 1970`)
  if (!/^\d{0,10}$/.test(duration)) throw new BadCell(`the duration ${quote(duration)} is not a count of seconds`)
  const at = Number(start) * SECOND
  const time =
    Number(duration) > 0
      ? { at, other: at + Number(duration) * SECOND, flags: SPANS }
      : { at, other: Number.NaN, flags: STARTS }
  const value = scaleNumber(readCellNumber(textOf(childrenNamed(reading, /^value$/)[0]), 'point'), factor)
  const isEstimated = childrenNamed(reading, /^ReadingQuality$/).some((quality) =>
    ESTIMATED_CODES.test(textOf(find(quality, /^quality$/))),
  )
  const target = job.collector.target({ ...spec, toEnergy: job.options.power === 'toEnergy' })
  job.collector.add(target, time, value, reading.line, isEstimated ? ESTIMATED : MEASURED)
}

/** Reads a Green Button (NAESB ESPI) feed. Entries link to one another in any order, so it takes two walks. */
export async function readGreenButton(job: Job, tree: Tree, part: Part): Promise<void> {
  const inside = new Set(
    pathsUnder(tree.root)
      .filter(({ name }) => name === 'entry')
      .flatMap(pathsUnder),
  )
  const entries = (skipped: string): AsyncGenerator<Element> =>
    walkTree(job, tree, ({ name, path }) =>
      name === 'entry' ? 'yield' : inside.has(path) && name !== skipped ? 'keep' : 'drop',
    )
  const feed = new Feed(part)
  for await (const element of entries('IntervalReading')) {
    const entry = entryOf(element)
    feed.add({
      ...entry,
      resources: entry.resources.filter(({ name }) => /^(?:MeterReading|ReadingType|UsagePoint)$/.test(name)),
    })
  }
  for await (const element of entries('cost')) {
    const entry = entryOf(element)
    for (const block of entry.resources.filter(({ name }) => name === 'IntervalBlock')) {
      const meaning = feed.meaningOf(entry)
      for (const [index, reading] of childrenNamed(block, /^IntervalReading$/).entries()) {
        asRow(job, part, reading.line, () => readReading(job, reading, meaning))
        if (index % 1000 === 0) await job.breathe()
      }
    }
  }
}
