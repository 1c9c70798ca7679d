import { MEASURED } from '../../../domain/readings/readings.ts'
import { DAY, HOUR } from '../../../domain/time/zones.ts'
import { zoneNamed } from '../../series/time.ts'
import type { Gap, Grid } from './grid.ts'

/** Measured readings by local clock time, so that the same time on another day is a fixed number of slots away. */
export interface ClockTable {
  /** NaN where nothing was measured. Amounts are those of a whole slot. */
  values: Float64Array
  slotsPerDay: number
  /** The local day, counted from 1970-01-01, of slot 0, which is that day's first. */
  firstDay: number
  slotOf(position: number): number
  /** What turns a slot's value into that of the grid's interval at `position`. */
  scaleOf(position: number): number
}

const MAX_SLOTS = 8_000_000

function buildTable(grid: Grid, step: number, phase: number): ClockTable | undefined {
  const { times, lengths, qualities, isAmount } = grid
  const zone = zoneNamed(grid.timezone)
  const firstDay = Math.floor(zone.toWall(times[0] ?? 0) / DAY) - 1
  const clockOf = (position: number): number => zone.toWall(times[position] ?? 0) - firstDay * DAY - phase
  const size = Math.ceil((clockOf(times.length - 1) + (lengths.at(-1) ?? 0) + 2 * HOUR) / step) + 1
  if (size > MAX_SLOTS) return undefined
  const sums = new Float64Array(size)
  const shares = new Float64Array(size)
  const scaleOf = (position: number): number => (isAmount ? (lengths[position] || step) / step : 1)
  for (let position = 0; position < times.length; position++) {
    const value = (grid.values[position] ?? Number.NaN) / scaleOf(position)
    if (Number.isNaN(value) || qualities[position] !== MEASURED) continue
    const length = lengths[position] ?? 0
    const first = length > 0 ? Math.floor(clockOf(position) / step) : Math.round(clockOf(position) / step)
    const share = length > 0 ? Math.min(length / step, 1) : 1
    for (let slot = first; slot < first + Math.max(Math.round(length / step), 1); slot++) {
      sums[slot] = (sums[slot] ?? 0) + value * share
      shares[slot] = (shares[slot] ?? 0) + share
    }
  }
  return {
    values: sums.map((sum, slot) => sum / (shares[slot] ?? 0)),
    slotsPerDay: DAY / step,
    firstDay,
    slotOf: (position) => Math.round(clockOf(position) / step),
    scaleOf,
  }
}

/** Gives the table whose slots fit a gap; undefined if its intervals do not divide a day. */
export function clockTables(grid: Grid): (gap: Gap) => ClockTable | undefined {
  const { times, lengths } = grid
  const zone = zoneNamed(grid.timezone)
  const tables = new Map<string, ClockTable | undefined>()
  return ({ from }) => {
    const time = times[from] ?? 0
    const length = lengths[from] || Math.abs(time - (times[from - 1] ?? times[from + 1] ?? time))
    const step = Math.abs(length - DAY) <= HOUR ? DAY : length
    if (step === 0 || DAY % step !== 0) return undefined
    const phase = lengths[from] ? zone.toWall(time) % step : 0
    const key = `${step}/${phase}`
    if (!tables.has(key)) tables.set(key, buildTable(grid, step, phase))
    return tables.get(key)
  }
}
