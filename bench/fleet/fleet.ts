import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { seededRandom } from '../../cli/demo/fleet.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { DAY, MINUTE } from '../../domain/time/zones.ts'

export const START = Date.UTC(2025, 0, 1)
export const STEP = 15 * MINUTE
export const SLOTS_PER_DAY = DAY / STEP
export const HEADER = 'datasource,channel,timestamp,value\n'

const READINGS_PER_FILE = 2_976_000
const MEAN_GAP = 5
const MISSING_SHARE = 0.005

export interface Membership {
  meter: string
  group: number
  /** Slots. */
  from: number
  to: number
}

/** Seeded meters with a reading each quarter-hour. 0.5% are missing in runs, and a tenth change group halfway. */
export class Fleet {
  readonly meters: number
  readonly days: number
  readonly groups: number
  readonly slots: number
  readonly #stamps: string[]

  constructor({ meters, days, groups = 100 }: { meters: number; days: number; groups?: number }) {
    this.meters = meters
    this.days = days
    this.groups = groups
    this.slots = days * SLOTS_PER_DAY
    this.#stamps = Array.from({ length: this.slots }, (_, slot) =>
      formatInstant(START + slot * STEP).replace('.000', ''),
    )
  }

  idOf(meter: number): string {
    return `meter-${String(meter).padStart(6, '0')}`
  }

  /** Watt-hours by slot, NaN where missing. The first and the last are there, so that every gap has two sides. */
  wattHours(meter: number, round = 0): Float64Array {
    const random = seededRandom(meter * 8 + 1)
    const size = 60 + random() * 400
    const values = new Float64Array(this.slots)
    for (let slot = 0, gap = 0; slot < this.slots; slot++) {
      if (gap === 0 && slot > 0 && random() < MISSING_SHARE / MEAN_GAP)
        gap = 1 + Math.floor(random() * (2 * MEAN_GAP - 1))
      const shape = 1 + 0.6 * Math.sin((2 * Math.PI * slot) / SLOTS_PER_DAY)
      const odd = random()
      const fault = odd < 0.0002 ? 12 : odd < 0.0003 ? -1 : 1
      values[slot] =
        gap > 0 && slot < this.slots - 1
          ? Number.NaN
          : Math.round(size * shape * (0.7 + 0.6 * random()) * fault) + round
      gap = Math.max(gap - 1, 0)
    }
    return values
  }

  memberships(meter: number): Membership[] {
    const stay = { meter: this.idOf(meter), group: meter % this.groups, from: 0, to: this.slots }
    // A tenth of each group, whether there are 100 groups or 1,000.
    if ((Math.floor(meter / 100) + Math.floor(meter / 1000)) % 10 !== 3) return [stay]
    const move = Math.floor(this.days / 2) * SLOTS_PER_DAY
    return [
      { ...stay, to: move },
      { ...stay, group: (meter + 37) % this.groups, from: move },
    ]
  }

  /** The CSV rows of one meter in `[from, to)`. */
  rows(meter: number, { from = 0, to = this.slots, round = 0, channel = 'raw' } = {}): string {
    const [prefix, values] = [`${this.idOf(meter)},${channel},`, this.wattHours(meter, round)]
    let text = ''
    for (let slot = from; slot < to; slot++) {
      const value = values[slot] ?? Number.NaN
      if (!Number.isNaN(value)) text += `${prefix}${this.#stamps[slot]},${(value / 1000).toFixed(3)}\n`
    }
    return text
  }

  *csv(options: Parameters<Fleet['rows']>[1], first = 0, end = this.meters): Iterable<string> {
    yield HEADER
    for (let meter = first; meter < end; meter++) yield this.rows(meter, options)
  }

  /** Writes all readings as files of about 3 million rows. */
  async writeFiles(folder: string): Promise<string[]> {
    const paths: string[] = []
    const metersPerFile = Math.floor(READINGS_PER_FILE / this.slots)
    for (let first = 0; first < this.meters; first += metersPerFile) {
      const path = join(folder, `readings-${first}.csv`)
      await pipeline(this.csv({}, first, Math.min(first + metersPerFile, this.meters)), createWriteStream(path))
      paths.push(path)
    }
    return paths
  }
}
