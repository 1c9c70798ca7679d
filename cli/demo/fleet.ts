import { formatInstant } from '../../domain/time/instants.ts'
import { DAY, HOUR, MINUTE, Zone } from '../../domain/time/zones.ts'

export const METERS = 300

const DISTRICTS = ['harbour', 'hillside', 'old-town', 'riverside', 'station']
const STEP = 15 * MINUTE
// October 2025 in Berlin, whose last Sunday has 25 hours.
const START = Date.parse('2025-10-01T00:00:00+02:00')
const END = Date.parse('2025-11-01T00:00:00+01:00')

const bump = (hour: number, centre: number, width: number): number => Math.exp(-(((hour - centre) / width) ** 2))

/** Typical power in kW at a local hour. */
const PROFILES = {
  home: (hour: number, weekend: boolean): number =>
    0.15 + 0.4 * bump(hour, weekend ? 10 : 7, 1.5) + 0.9 * bump(hour, 19, 2.5),
  office: (hour: number, weekend: boolean): number => 1.2 + (weekend ? 0 : 7 * bump(hour, 13, 4)),
  bakery: (hour: number): number => 2 + 14 * bump(hour, 5, 2.5),
}

/** Mulberry32: the same seed gives the same numbers from 0 to 1 on every machine. */
export function seededRandom(seed: number): () => number {
  let state = seed
  return () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
}

const idOf = (meter: number): string => `meter-${String(meter + 1).padStart(3, '0')}`
const useOf = (meter: number): keyof typeof PROFILES =>
  meter % 31 === 0 ? 'bakery' : meter % 7 === 0 ? 'office' : 'home'

/** Master data: every meter's district, with a twelfth of them moving to the next one during the month. */
export function* metersCsv(): Iterable<string> {
  const random = seededRandom(1)
  yield 'meter,valid_from,active,district,use\n'
  for (let meter = 0; meter < METERS; meter++) {
    const district = Math.floor(random() ** 1.3 * DISTRICTS.length)
    yield `${idOf(meter)},2025-01-01,true,${DISTRICTS[district]},${useOf(meter)}\n`
    if (meter % 12 !== 5) continue
    const day = 10 + Math.floor(random() * 15)
    yield `${idOf(meter)},2025-10-${day},true,${DISTRICTS[(district + 1) % DISTRICTS.length]},${useOf(meter)}\n`
  }
}

/** A month of quarter-hours for each meter, with outages that are mostly short, and now and then a spike. */
export function* readingsCsv(): Iterable<string> {
  const random = seededRandom(2)
  const zone = new Zone('Europe/Berlin')
  const slots = Array.from({ length: (END - START) / STEP }, (_, index) => {
    const time = START + index * STEP
    const wall = zone.toWall(time)
    const text = `${formatInstant(wall).slice(0, 19)}+0${zone.offsetAt(time) / HOUR}:00`
    return { text, hour: (wall % DAY) / HOUR, weekend: new Date(wall).getUTCDay() % 6 === 0 }
  })
  yield 'meter,start,kwh\n'
  for (let meter = 0; meter < METERS; meter++) {
    const [id, profile, size] = [idOf(meter), PROFILES[useOf(meter)], 0.6 + random()]
    const lines: string[] = []
    let outage = 0
    for (const { text, hour, weekend } of slots) {
      if (outage === 0 && random() < 0.0005) outage = random() < 0.98 ? 1 + Math.floor(random() * 7) : 40
      const spike = random() < 0.0001 ? 25 : 1
      if (outage > 0) outage--
      else
        lines.push(
          `${id},${text},${((profile(hour, weekend) * size * spike * (0.75 + random() / 2)) / 4).toFixed(3)}\n`,
        )
    }
    yield lines.join('')
  }
}
