import { assertEqual, type Row, race, timeRow } from '../measure.ts'
import { GroupBy, naiveSums } from './aggregation.ts'
import { SLOTS_PER_DAY } from './fleet.ts'
import { type Arena, ingest } from './load.ts'

const CORRECTION_ROUNDS = 3
const DAYS_PER_ROUND = 3

async function timeChecked({ product, fleet, rounds }: Arena, channel: string, expected: number[]): Promise<number> {
  const job = new GroupBy(product, channel)
  const [time = 0] = await race(rounds, [() => job.time()])
  assertEqual(`The sums of ${channel}`, await job.sums(fleet), expected)
  return time
}

/** The aggregation as the writes left it, and once the periodic compaction has been, each beside `base`. */
async function beforeAndAfter(
  arena: Arena,
  job: string,
  channel: string,
  expected: number[],
  base: [string, number],
): Promise<Row[]> {
  const before = await timeChecked(arena, channel, expected)
  await arena.product.run('/v1/maintenance/compact', {})
  const after = await timeChecked(arena, channel, expected)
  return [timeRow(`${job}, at once`, before, ...base), timeRow(`${job}, compacted`, after, ...base)]
}

/** Each round sends three days of every meter again, starting a day later than the round before. */
export async function benchCorrections(arena: Arena): Promise<Row[]> {
  const { product, fleet } = arena
  const base = await timeChecked(arena, 'raw', naiveSums(fleet))
  for (let round = 1; round <= CORRECTION_ROUNDS; round++) {
    await ingest(
      product,
      fleet.csv({ round, from: round * SLOTS_PER_DAY, to: (round + DAYS_PER_ROUND) * SLOTS_PER_DAY }),
    )
  }
  const roundOf = (_: number, slot: number): number => {
    const day = Math.floor(slot / SLOTS_PER_DAY)
    return day < CORRECTION_ROUNDS + DAYS_PER_ROUND ? Math.min(day, CORRECTION_ROUNDS) : 0
  }
  return beforeAndAfter(arena, 'Aggregation after three rounds of corrections', 'raw', naiveSums(fleet, roundOf), [
    'without corrections',
    base,
  ])
}

/** One day of the fleet, sent a quarter-hour at a time, so that every reading is a write of its own series. */
export async function benchTrickle(arena: Arena): Promise<Row[]> {
  const { product, fleet } = arena
  const expected = naiveSums(fleet, () => 0, SLOTS_PER_DAY)
  const day = [...fleet.csv({ channel: 'whole', to: SLOTS_PER_DAY })]
  await ingest(product, day)
  const bySlot = new Map<string, string[]>()
  for (const line of day.slice(1).flatMap((rows) => rows.trimEnd().split('\n'))) {
    const time = line.split(',')[2] ?? ''
    const lines = bySlot.get(time) ?? day.slice(0, 1)
    bySlot.set(time, lines)
    lines.push(`${line.replace(',whole,', ',trickle,')}\n`)
  }
  for (const lines of bySlot.values()) await ingest(product, [lines.join('')])
  const base = await timeChecked(arena, 'whole', expected)
  return beforeAndAfter(arena, 'Aggregation of a day sent reading by reading', 'trickle', expected, [
    'sent whole',
    base,
  ])
}
