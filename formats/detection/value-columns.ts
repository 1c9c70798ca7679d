import type { Field } from '../../domain/ingestion/fields.ts'
import type { ValueMapping } from '../../domain/ingestion/transformation.ts'
import { ESTIMATED } from '../../domain/readings/readings.ts'
import { isBlank, readBoolean } from '../cells/numbers.ts'
import { qualityOf } from '../cells/qualities.ts'
import { energyOf, isAmount, isUnit, unitIn, unitName, withoutUnit } from '../cells/units.ts'
import { wordsOf } from '../cells/words.ts'
import { TOTAL_WORDS } from '../mapping/apply.ts'
import { GAUGE_WORDS, REGISTER_WORDS } from '../series/kinds.ts'
import { isWhole, type Profile } from './columns.ts'
import { isCounter, isIdColumn } from './keys.ts'
import { WORDS } from './vocabulary.ts'

export function isUnitColumn({ words, distinct, kind }: Profile): boolean {
  if (kind !== 'text' || distinct.length > 50) return false
  if (words === 'unit' && distinct.every((cell) => !/^\d|\d$/.test(cell) || isUnit(cell)) && distinct.length <= 8)
    return true
  return WORDS.unit.test(words) ? distinct.some(isUnit) : distinct.every((cell) => cell.length > 1 && isUnit(cell))
}

/** How a column gives the quality of a reading, if it does. */
export function qualityField({ words, distinct, kind, column, isContext }: Profile): Field | undefined {
  if (distinct.length > 20 || (isContext && !/quality/.test(words))) return undefined
  const isFlag = /^(?:is )?(?:estim|geschatzt|geschat|substit)\w*(?: \w+)?$/.test(words)
  if (isFlag && distinct.length > 0 && distinct.every((cell) => cell === '*' || readBoolean(cell) !== undefined)) {
    return {
      column,
      rules: [
        { regex: '(?i)^(?:false|no?|0|nein|nee|non)$', replace: 'measured' },
        { regex: String.raw`(?i)^(?:true|y|yes|1|x|ja|oui|\*)$`, replace: 'estimated' },
      ],
    }
  }
  const known = distinct.filter((cell) => qualityOf(cell) !== undefined)
  if (WORDS.quality.test(words))
    return kind === 'blank' || (kind === 'text' && known.length > 0) ? { column } : undefined
  const isRemark = /^(?:notes?|remarks?|comments?)$/.test(words) && distinct.length > 0
  if (isRemark && distinct.every((cell) => qualityOf(cell) === ESTIMATED)) return { column }
  const isTelling = known.some((cell) =>
    /^L[123]$/.test(cell)
      ? !/phas/.test(words) && known.includes('L1') && known.length < 3
      : cell.length > 3 || (/^(?:VAL|EST)$/.test(cell) && !/zone|tz/.test(words)),
  )
  return kind === 'text' &&
    isTelling &&
    known.length === distinct.length &&
    distinct.every((cell) => cell.length < 25) &&
    !WORDS.channel.test(words)
    ? { column }
    : undefined
}

export function unitInTitles(titles: string[][]): string | undefined {
  const units = titles.flat().flatMap((cell) => (isUnit(cell) && cell !== 'A' ? unitName(cell) : (unitIn(cell) ?? [])))
  const distinct = new Set(units.filter((unit) => isAmount(unit) || energyOf(unit)))
  return distinct.size === 1 ? [...distinct][0] : undefined
}

function isMoney({ heading, words, kind }: Profile): boolean {
  const unit = unitIn(heading)
  if (kind === 'money' || /[€$£]/.test(heading) || unit?.match(/\/[kM]Wh|\/m³/)) return true
  return unit === undefined && WORDS.money.test(words) && !GAUGE_WORDS.test(words)
}

function namesQuantity({ heading, words }: Profile): boolean {
  return unitIn(heading) !== undefined || WORDS.amount.test(words) || REGISTER_WORDS.test(words)
}

/** Whether the numbers of a column without a unit count rows, or name, date or flag something, among `all` columns. */
function isLabelling(profile: Profile, all: Profile[]): boolean {
  const { words, heading, distinct, cells } = profile
  const [only = ''] = distinct
  const numeric = all.filter(({ kind }) => kind === 'number')
  const isFixed = distinct.length === 1 && cells.length > 1 && isWhole(profile)
  if (WORDS.calendar.test(words) || WORDS.fact.test(words)) return true
  if (WORDS.quality.test(words) && !WORDS.amount.test(words)) return true
  if (/^(?:|unnamed 0|index|idx|id|n|no|nr|pos\w*)$/.test(words) && numeric.length > 1 && isCounter(profile))
    return true
  if (/\b(?:id|no|nr|number|\w*nummer)$/.test(words) && isWhole(profile)) return true
  if (isFixed && cells.length > 2 && heading === '' && numeric.some((other) => other.distinct.length > 1)) return true
  // An account's number beside the metering point's.
  if (isFixed && cells.length > 2 && only.length >= 3 && isIdColumn(profile)) return true
  const isFlag =
    distinct.every((cell) => /^[01]$/.test(cell)) && !/\d/.test(words) && all.some((other) => unitIn(other.heading))
  return !namesQuantity(profile) && (isFlag || (isFixed && only.length >= 7))
}

function holdsReadings(profile: Profile, all: Profile[]): boolean {
  const { kind, words, heading } = profile
  if (kind === 'measure') return true
  if (kind === 'text') return unitIn(heading) !== undefined || /^(?:value|wert)$/.test(words)
  if (kind !== 'number') return false
  return unitIn(heading) ? !/capacity|calori|brennwert/.test(words) : !isLabelling(profile, all)
}

/** The columns that hold readings. Money counts only where there is nothing else. */
export function findValues(free: Profile[]): Profile[] {
  const own = free.filter(({ isContext }) => !isContext)
  const numbers = own.filter((profile) => holdsReadings(profile, own))
  const stems = new Set(numbers.map(({ words }) => words.replace(/\d+/g, '')))
  const blanks = own.filter(
    (profile) =>
      profile.kind === 'blank' &&
      profile.heading !== '' &&
      !WORDS.fact.test(profile.words) &&
      (namesQuantity(profile) || (/\d/.test(profile.words) && stems.has(profile.words.replace(/\d+/g, '')))),
  )
  const all = [...numbers, ...blanks].sort((a, b) => a.index - b.index)
  const amounts = all.filter((profile) => !isMoney(profile))
  return amounts.length > 0 ? amounts : all
}

/** Such as `l1`, `tariff 2`, `a` (of A+) and the words of an OBIS code. */
const PHASE_OR_REGISTER =
  /^(?:[tlfphar] ?\d|(?:tari\w*|phase|register|channel|ch) ?\d+|[ar] ?\d? ?\d?|(?:\d \d )?\d{1,2} \d{1,2} \d)$/

/** Whether the headings of several value columns name meters rather than quantities. */
export function namesMeters(values: Profile[]): boolean {
  const names = values.map(({ heading }) => wordsOf(withoutUnit(heading))).filter((words) => !TOTAL_WORDS.test(words))
  const isMeter = (words: string): boolean => {
    const isQuantity = [PHASE_OR_REGISTER, WORDS.amount, REGISTER_WORDS, GAUGE_WORDS].some((list) => list.test(words))
    if (isQuantity || isUnit(words.replace(/\d/g, '').trim() || '?')) return false
    return /\d/.test(words) || WORDS.meter.test(words) || WORDS.place.test(words)
  }
  return names.length > 1 && names.every(isMeter)
}

/** The unit or status column that belongs to a value: the first after it, or the table's only one. */
export function companionOf(value: Profile, values: Profile[], companions: Profile[]): Profile | undefined {
  if (companions.length === 0) return undefined
  const next = values.find(({ index }) => index > value.index)?.index ?? Number.POSITIVE_INFINITY
  const own = companions.filter(({ isContext }) => !isContext)
  const [only, another] = own.length > 0 ? own : companions
  return another && values.length > 1 ? own.find(({ index }) => index > value.index && index < next) : only
}

/** A column of substitute values, filled only where the column before it is blank, continues that column's series. */
export function withSubstitutes(values: Profile[], mappings: ValueMapping[]): ValueMapping[] {
  return mappings.map((mapping, position) => {
    const [own, measured] = [values[position], values[position - 1]]
    const isSubstitute =
      own &&
      measured &&
      /ersatzwert|substitut/.test(own.words) &&
      [undefined, unitIn(measured.heading)].includes(unitIn(own.heading)) &&
      own.cells.every((cell, row) => isBlank(cell) || isBlank(measured.cells[row] ?? ''))
    return isSubstitute ? { ...mappings[position - 1], column: mapping.column, quality: 'estimated' } : mapping
  })
}

/** Splits `1.5 kWh` into its value and its unit. */
export function measureMapping({ kind, column }: Profile): Partial<ValueMapping> {
  if (kind !== 'measure') return {}
  const unit = String.raw`^[-+]?[\d.,' ]*\s*([^\d\s.,'].{0,7})?$`
  return {
    rules: [{ regex: String.raw`(\d)\s*[^\d\s.,'].{0,7}$`, replace: '$1' }],
    unit: { column, rules: [{ regex: unit }] },
  }
}
