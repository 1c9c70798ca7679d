import { DAY, HOUR, type Zone } from '../../domain/time/zones.ts'
import type { Placement, RowReporter } from './placement.ts'
import { DATE_ONLY, ENDS, LOCAL, ROLLED, SPANS } from './records.ts'

/** A clock change: wall times in `[from, to)` are skipped, or shown twice. */
interface Change {
  instant: number
  from: number
  to: number
  before: number
  after: number
}

function changeNear(wall: number, zone: Zone): Change | undefined {
  let [low, instant] = [wall - DAY, wall + 2 * DAY]
  const [before, after] = [zone.offsetAt(low), zone.offsetAt(instant)]
  if (before === after) return undefined
  while (instant - low > 1) {
    const middle = Math.floor((low + instant) / 2)
    if (zone.offsetAt(middle) === before) low = middle
    else instant = middle
  }
  return { instant, before, after, from: instant + Math.min(before, after), to: instant + Math.max(before, after) }
}

export function describeWall(wall: number): { day: string; clock: string } {
  const text = new Date(wall).toISOString()
  return { day: text.slice(0, 10), clock: text.slice(11, 19).replace(/:00$/, '') }
}

/** Gives each row the instant of its written time, and each row with a start and an end its length. */
export function applyZone(rows: Placement, zone: Zone, report: RowReporter): void {
  const atChanges = new Map<number, { change: Change; members: number[] }>()
  let day = Number.NaN
  let change: Change | undefined
  let offset = 0
  for (let row = 0; row < rows.count; row++) {
    if (Number.isNaN(rows.time(row))) continue
    const at = rows.at(row)
    if (!(rows.flags(row) & LOCAL)) {
      rows.times[row] = at
      continue
    }
    if (!(at >= day && at < day + DAY)) {
      day = Math.floor(at / DAY) * DAY
      change = changeNear(day, zone)
      offset = zone.offsetAt(day)
    }
    if (change) offset = at < change.to ? change.before : change.after
    rows.times[row] = at - offset
    if (!change || at < change.from || at > change.to || rows.flags(row) & DATE_ONLY) continue
    const group = atChanges.get(change.instant) ?? { change, members: [] }
    atChanges.set(change.instant, group)
    group.members.push(row)
  }
  for (const { change, members } of atChanges.values()) {
    if (change.after > change.before) placeSkipped({ rows, zone, report, change, members })
    else placeRepeated({ rows, zone, report, change, members: isNewestFirst(rows) ? members.reverse() : members })
  }
  if (!rows.has(SPANS)) return
  for (let row = 0; row < rows.count; row++) {
    if (rows.shape(row) !== SPANS || Number.isNaN(rows.time(row))) continue
    const length = (rows.flags(row) & LOCAL ? endOf(rows, row, zone) : rows.other(row)) - rows.time(row)
    if (length > 0) rows.lengths[row] = length
    else report.badRow(row, 'the interval does not end after it starts')
  }
}

function isNewestFirst(rows: Placement): boolean {
  let balance = 0
  for (let row = 1; row < rows.count; row++) balance += Math.sign(rows.at(row) - rows.at(row - 1))
  return balance < 0 && Math.abs(rows.at(0) - rows.at(rows.count - 1)) >= HOUR
}

function endOf(rows: Placement, row: number, zone: Zone): number {
  const [start, end] = [rows.time(row), rows.other(row)]
  const sameOffset = end - (rows.at(row) - start)
  if (zone.offsetAt(start - DAY) === zone.offsetAt(sameOffset + DAY) && end - rows.at(row) < 7 * DAY) return sameOffset
  // An interval that ends as the clock changes may be labelled with the clock before the change.
  const isLastBeforeChange = end > rows.at(row) && zone.toWall(sameOffset - 1) === end - 1
  if (isLastBeforeChange && end - rows.at(row) <= HOUR) return sameOffset
  return zone.instantsOf(end).find((instant) => instant > start) ?? zone.fromWall(end)
}

interface AtChange {
  rows: Placement
  zone: Zone
  report: RowReporter
  change: Change
  /** The rows whose time lies in `[from, to]`, oldest first. */
  members: number[]
}

function placeSkipped({ rows, zone, report, change, members }: AtChange): void {
  const skip = (row: number, wall = rows.at(row)): void => {
    const { day, clock } = describeWall(wall)
    report.leaveOut(row, `${clock} does not exist on ${day} in ${zone.name}`)
    if (!rows.value(row)) return
    report.assume(
      `Rows at times that ${zone.name} skips were left out. If the file keeps one offset all year, give that offset as --timezone.`,
    )
  }
  const endsAt = (wall: number): number[] => members.filter((row) => rows.shape(row) === ENDS && rows.at(row) === wall)
  const [early, late] = [endsAt(change.from), endsAt(change.to)]
  for (const row of members) {
    const at = rows.at(row)
    const crosses = rows.shape(row) === SPANS && at === change.from && rows.other(row) > change.to
    if (at < change.to && !crosses && !(rows.shape(row) === ENDS && at === change.from)) skip(row)
  }
  // Both labels name the instant of the change. Where a file has both, one of them pads the day to 24 hours.
  if (early.length === 0 || late.length === 0) return
  const isEarlyPadding = early.every((row) => !rows.value(row)) && late.some((row) => rows.value(row))
  for (const row of isEarlyPadding ? early : late) skip(row, change.from)
}

function placeRepeated({ rows, zone, report, change, members }: AtChange): void {
  const known = new Map<number, 'first' | 'second'>()
  for (const row of members.filter((member) => rows.shape(member) === SPANS)) {
    const at = rows.at(row)
    const end =
      rows.flags(row) & ROLLED && rows.other(row) - DAY >= change.from ? rows.other(row) - DAY : rows.other(row)
    if (end > at || end < change.from) continue
    // The end is written before the start, so the interval touches the change: it ends there, or starts there.
    known.set(row, at === change.to ? 'second' : 'first')
    rows.rewrite(row, at === change.to ? change.from : at, end, SPANS)
  }
  const closing = members.filter((row) => rows.shape(row) === ENDS && rows.at(row) === change.to)
  const opensTwice = members.filter((row) => rows.at(row) === change.from).length > 1
  const closesTwice = closing.length > 1 && !opensTwice
  const repeated = members.filter((row) => rows.at(row) < change.to || (closesTwice && closing.includes(row)))
  const second = secondPassOf(rows, repeated, known)
  for (const row of repeated) rows.times[row] = rows.at(row) - (second.has(row) ? change.after : change.before)
  const { day } = describeWall(change.from)
  if (second.size === 0 && repeated.some((row) => !known.has(row) && !Number.isNaN(rows.value(row)))) {
    report.assume(`The hour that ${zone.name} repeats on ${day} appears once; it was read as the first pass.`)
  }
}

/** The rows of a repeated hour that belong to its second pass, whether the passes come as blocks or interleaved. */
function secondPassOf(rows: Placement, repeated: number[], known: Map<number, 'first' | 'second'>): Set<number> {
  const stepsBack = repeated.flatMap((row, index) =>
    index > 0 && rows.at(row) <= rows.at(repeated[index - 1] ?? row) ? [index] : [],
  )
  const block = new Set(repeated.slice(stepsBack[0] ?? repeated.length))
  const agrees = [...known].every(([row, pass]) => block.has(row) === (pass === 'second'))
  if (stepsBack.length <= 1 && agrees) return block
  const twins = new Map<number, number[]>()
  for (const row of repeated) {
    const group = twins.get(rows.at(row)) ?? []
    twins.set(rows.at(row), group)
    group.push(row)
  }
  const second = new Set([...known].flatMap(([row, pass]) => (pass === 'second' ? [row] : [])))
  for (const group of twins.values()) {
    if (group.some((row) => second.has(row))) continue
    const first = group.find((row) => known.has(row)) ?? group[0] ?? 0
    const others = group.filter((row) => row !== first && !known.has(row))
    // Beyond two, rows that repeat the first are its duplicates.
    const different = others.filter((row) => !Object.is(rows.value(row), rows.value(first)))
    for (const row of different.length > 0 ? different : others.slice(-1)) second.add(row)
  }
  return second
}
