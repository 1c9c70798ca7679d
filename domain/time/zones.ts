export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

/** The offset on one UTC day: `before` until the instant `change`, then `after`. */
interface DayOffsets {
  before: number
  change: number
  after: number
}

const FIXED_OFFSET = /^(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?$/

function offsetReader(name: string): (instant: number) => number {
  if (name === 'UTC') return () => 0
  const fixed = FIXED_OFFSET.exec(name)
  if (fixed && Number(fixed[2]) <= 14) {
    const offset = (fixed[1] === '-' ? -1 : 1) * (Number(fixed[2]) * HOUR + Number(fixed[3] ?? 0) * MINUTE)
    return () => offset
  }
  const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' })
  return (instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(instant)) ?? []
    return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND)
  }
}

/**
 * An IANA time zone or a fixed offset such as `+10:00`. Instants are epoch milliseconds; a "wall" time is a local
 * clock reading written as if it were UTC. Offsets are remembered per day, so keep a Zone for the length of a job.
 */
export class Zone {
  readonly name: string
  readonly #readOffset: (instant: number) => number
  readonly #days = new Map<number, DayOffsets>()

  /** Throws a RangeError for an unknown name. */
  constructor(name: string) {
    this.name = name
    this.#readOffset = offsetReader(name)
  }

  offsetAt(instant: number): number {
    const day = Math.floor(instant / DAY)
    const offsets = this.#days.get(day) ?? this.#learn(day)
    return instant < offsets.change ? offsets.before : offsets.after
  }

  toWall(instant: number): number {
    return instant + this.offsetAt(instant)
  }

  /** The instants at which the clock showed `wall`, in order: none in a skipped hour, two in a repeated one. */
  instantsOf(wall: number): number[] {
    const before = this.offsetAt(wall - DAY)
    const after = this.offsetAt(wall + DAY)
    if (before === after) return [wall - before]
    return [wall - before, wall - after].filter((instant) => this.toWall(instant) === wall)
  }

  /** The first instant at which the clock showed `wall`; a skipped time moves forward by the length of the skip. */
  fromWall(wall: number): number {
    return this.instantsOf(wall)[0] ?? wall - this.offsetAt(wall - DAY)
  }

  startOfDay(instant: number): number {
    return this.fromWall(Math.floor(this.toWall(instant) / DAY) * DAY)
  }

  #learn(day: number): DayOffsets {
    let low = day * DAY
    let change = low + DAY
    const before = this.#readOffset(low)
    const after = this.#readOffset(change)
    while (before !== after && change - low > SECOND) {
      const middle = low + Math.floor((change - low) / (2 * SECOND)) * SECOND
      if (this.#readOffset(middle) === before) low = middle
      else change = middle
    }
    const offsets = { before, change, after }
    this.#days.set(day, offsets)
    return offsets
  }
}

/** Gives one Zone per name, so that a job over many datasources learns each zone's offsets once. */
export function zoneCache(): (name: string) => Zone {
  const zones = new Map<string, Zone>()
  return (name) => {
    const zone = zones.get(name) ?? new Zone(name)
    zones.set(name, zone)
    return zone
  }
}

export function isTimezone(name: string): boolean {
  try {
    offsetReader(name)
    return true
  } catch {
    return false
  }
}
