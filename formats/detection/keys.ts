import { RE2JS } from 're2js'
import type { Field, Source, TransformRule } from '../../domain/ingestion/fields.ts'
import { HOUR } from '../../domain/time/zones.ts'
import { unitIn } from '../cells/units.ts'
import { wordsOf } from '../cells/words.ts'
import { REGISTER_WORDS } from '../series/kinds.ts'
import { escapePattern, isWhole, type Profile } from './columns.ts'
import { TARIFF_PATTERN, WORDS } from './vocabulary.ts'

const OBIS = /^(?:\d+-\d+:)?\d{1,2}\.\d{1,2}\.\d{1,3}\b/
/** A title that is nothing but a metering point's id, with its country first. */
const BARE_POINT = String.raw`^[A-Z]{2}\d{11}[0-9A-Z]{5,20}$`
const ID_WORDS = [WORDS.point, WORDS.meter, WORDS.place]
const NOT_ID =
  /\b(?:type|typ|name|address|adresse|status|model|class|category|message|conversation|document|transaction|request)\b/

/** The columns that tell one series from another. */
export interface Keys {
  datasource: Profile[]
  channel: Profile[]
}

/** 0 for a metering point, 1 for a meter, 2 for a place or a customer, -1 for no id. */
function idRank(words: string): number {
  const isOther =
    NOT_ID.test(words.replace(/^(meter|device|sensor|site|building) name$/, '$1')) || WORDS.channel.test(words)
  return isOther ? -1 : ID_WORDS.findIndex((list) => list.test(words))
}

export function isCounter({ cells, distinct }: Profile): boolean {
  const steps = cells.slice(1, 200).map((cell, index) => Number(cell) - Number(cells[index]))
  return distinct.length === cells.length && steps.length > 0 && steps.every((step) => Math.abs(step) === 1)
}

export function isIdColumn(profile: Profile): boolean {
  const { words, kind, distinct, cells, heading } = profile
  if (idRank(words) < 0 || distinct.length === 0 || OBIS.test(distinct[0] ?? '')) return false
  // A value that no two rows share names the row.
  if (/^(?:\w+ )?id$/.test(words) && idRank(words) === 2 && cells.length > 2 && distinct.length === cells.length)
    return false
  if (kind !== 'number') return kind === 'text' || isWhole(profile)
  if (distinct.some((cell) => /^\d[.,]\d+E\+\d\d$/i.test(cell))) return true
  const isNamedId = /\b(?:id|no|nr|num\w*|\w*nummer|code|tunnus)\b/.test(words) || idRank(words) === 0
  const isAmount = /\d/.test(words) || unitIn(heading) || WORDS.amount.test(words) || REGISTER_WORDS.test(words)
  return (
    isWhole(profile) &&
    (isNamedId || (!isAmount && distinct.length <= Math.max(1, cells.length * (cells.length > 20 ? 0.5 : 0.7))))
  )
}

function isChannelColumn({ kind, words, distinct }: Profile): boolean {
  if (distinct.length === 0 || distinct.length > 200) return false
  if (distinct.every((cell) => OBIS.test(cell))) return true
  const isNamed = WORDS.channel.test(words) && !WORDS.amount.test(words.replace(/read type|energ\w*/, ''))
  if (kind === 'number') return isNamed && distinct.length <= 8 && distinct.every((cell) => /^\d{1,3}$/.test(cell))
  return (
    kind === 'text' && (isNamed || distinct.every((cell) => cell.length < 50 && WORDS.direction.test(wordsOf(cell))))
  )
}

const keyOf = (columns: Profile[], row: number): string => columns.map(({ cells }) => cells[row]).join('\0')

function countRepeats(walls: number[], columns: Profile[]): number {
  const rows = walls.flatMap((wall, row) => (Number.isNaN(wall) ? [] : [`${wall}\0${keyOf(columns, row)}`]))
  return rows.length - new Set(rows).size
}

/** The rows at which time starts over although the keys stay the same. */
function restartsOf(walls: number[], keys: Profile[]): number[] {
  const steps = walls.map((wall, row) => wall - (walls[row - 1] ?? wall))
  const direction = Math.sign(steps.reduce((sum, step) => sum + (Math.sign(step) || 0), 0)) || 1
  return steps.flatMap((step, row) =>
    step * direction < -HOUR && keyOf(keys, row) === keyOf(keys, row - 1) ? [row] : [],
  )
}

/** The column, if any, without which rows of different series would be taken for one. */
function missingKey(walls: number[], keys: Profile[], candidates: Profile[]): Profile | undefined {
  const repeats = countRepeats(walls, keys)
  const left = candidates.map((candidate) => (repeats > 0 ? countRepeats(walls, [...keys, candidate]) : 0))
  const fewest = Math.min(...left)
  const isRepeatedHour = repeats <= 12 && repeats < walls.length / 5
  if (!isRepeatedHour && fewest < 0.7 * repeats) return candidates[left.indexOf(fewest)]
  const restarts = restartsOf(walls, keys)
  if (restarts.length === 0 || restarts.length > walls.length / 5) return undefined
  const changes = ({ cells }: Profile): number => cells.filter((cell, row) => row > 0 && cell !== cells[row - 1]).length
  return candidates.find(
    (candidate) =>
      restarts.every((row) => candidate.cells[row] !== candidate.cells[row - 1]) &&
      changes(candidate) <= restarts.length + 20,
  )
}

/** `apart` are columns that already keep series apart, such as a unit. */
export function findKeys(free: Profile[], walls: number[], apart: Profile[], hasOwnValues: boolean): Keys {
  const numbers = free.filter(({ kind, isContext }) => (kind === 'number' || kind === 'measure') && !isContext)
  const isLastNumber = (profile: Profile): boolean => !hasOwnValues && numbers.length === 1 && numbers[0] === profile
  const usable = free.filter((profile) => !isLastNumber(profile))
  const ids = usable.filter(isIdColumn).sort((a, b) => idRank(a.words) - idRank(b.words))
  const channels = usable.filter((profile) => !ids.includes(profile) && isChannelColumn(profile))
  const varying = channels.filter(({ distinct }) => distinct.length > 1)
  const keys: Keys = { datasource: ids.slice(0, 1), channel: (varying.length > 0 ? varying : channels).slice(0, 1) }
  const isLabel = (profile: Profile): boolean =>
    profile.kind === 'text' ||
    ids.includes(profile) ||
    channels.includes(profile) ||
    (isWhole(profile) &&
      !isCounter(profile) &&
      !WORDS.amount.test(profile.words) &&
      !unitIn(profile.heading) &&
      profile.distinct.length <= walls.length / 2 &&
      profile.index < (numbers.at(-1)?.index ?? 0))
  const candidates = [...new Set([...ids, ...channels, ...usable])]
    .filter(
      (profile) =>
        profile.distinct.length > 1 &&
        isLabel(profile) &&
        !WORDS.calendar.test(profile.words) &&
        !/\b(?:dst|repeated)\b/.test(profile.words),
    )
    .slice(0, 24)
  for (let round = 0; round < 3; round++) {
    const chosen = [...keys.datasource, ...keys.channel]
    const key = missingKey(
      walls,
      [...chosen, ...apart],
      candidates.filter((candidate) => !chosen.includes(candidate)),
    )
    if (!key) break
    const looksLikeIds =
      keys.datasource.length === 0 &&
      !channels.includes(key) &&
      !WORDS.fact.test(key.words) &&
      (/name/.test(key.words) || key.distinct.every((cell) => /\d/.test(cell)))
    if (!ids.includes(key) && !looksLikeIds) keys.channel.push(key)
    else
      keys.datasource = keys.datasource.every(({ distinct }) => distinct.length === 1)
        ? [key]
        : [...keys.datasource, key]
  }
  return keys
}

export function columnSource(profiles: Profile[]): Source | undefined {
  const [first, second] = profiles
  return first && { column: second ? profiles.map(({ column }) => column) : first.column }
}

/** Names a channel by its columns, without a unit, and without the tariff period where periods never coincide. */
export function channelSource(keys: Keys, walls: number[], apart: Profile[]): Source | undefined {
  const source = columnSource(keys.channel)
  const [only, another] = keys.channel
  if (!source || !only || another) return source
  const tariff = RE2JS.compile(TARIFF_PATTERN)
  const merged = new Map(only.distinct.map((cell) => [cell, tariff.matcher(cell).replaceAll('')]))
  const others = [...keys.datasource, ...apart]
  const isTariffed = [...merged].every(([cell, bare]) => bare !== cell && bare !== '')
  const cells = only.cells.map((cell) => merged.get(cell) ?? cell)
  const isSafe =
    isTariffed && countRepeats(walls, [...others, { ...only, cells }]) === countRepeats(walls, [...others, only])
  const hasUnits = only.distinct.some((cell) => /\([^()]+\)$/.test(cell) && unitIn(cell))
  const rules: TransformRule[] = [
    ...(isSafe ? [{ regex: TARIFF_PATTERN, replace: '' }] : []),
    ...(hasUnits ? [{ regex: String.raw`(?i)\s*\([kM]?(?:W|var|VA)h?\)$`, replace: '' }] : []),
  ]
  return rules.length > 0 ? { ...source, rules } : source
}

const looksLikeId = (text: string): boolean => /^[\w.*/-]{3,64}$/.test(text) && /\d|^[A-Z]{8}/.test(text)

/** A meter's id in the rows above the header: after its label, or under it. */
export function idInTitles(titles: string[][]): Field | undefined {
  const found = titles.flatMap((cells, row) =>
    cells.flatMap((cell, column) => {
      const [, label = cell, inline] = /^([^:]{2,40}):\s*(\S+)$/.exec(cell) ?? []
      const rank = label.length > 40 || /\d/.test(label) ? -1 : idRank(wordsOf(label))
      if (rank < 0) return []
      const beside = inline ?? cells.slice(column + 1).find(Boolean) ?? ''
      if (looksLikeId(beside)) return [{ rank, title: String.raw`(?:^| )${escapePattern(label)}:? ?(\S+)(?: |$)` }]
      const below = titles[row + 1] ?? []
      const before = below.slice(0, column).filter(Boolean).join(' ').split(' ').filter(Boolean).length
      const id = below[column] ?? ''
      return looksLikeId(id) && /\d/.test(id)
        ? [{ rank, title: String.raw`^(?:\S+ ){${before}}(\S*\d\S*)(?: |$)`, id }]
        : []
    }),
  )
  const [best] = found.sort((a, b) => a.rank - b.rank)
  if (!best)
    return titles.some((cells) => new RegExp(BARE_POINT).test(cells.join(''))) ? { title: BARE_POINT } : undefined
  const matched = titles.map((cells) => new RegExp(best.title).exec(cells.filter(Boolean).join(' '))?.[1]).find(Boolean)
  return 'id' in best && matched !== best.id ? String(best.id) : { title: best.title }
}
