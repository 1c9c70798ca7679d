import type { ChannelKind } from '../../domain/datasources/channels.ts'
import { energyOf, isAmount, isLevel } from '../cells/units.ts'
import { vocabulary, wordsOf } from '../cells/words.ts'
import type { SeriesSpec } from './collector.ts'
import type { Spacing } from './intervals.ts'
import type { Placement } from './placement.ts'
import { SPANS } from './records.ts'

export const REGISTER_WORDS =
  vocabulary(`*zahlerstand* *zaehlerstand* *stand *standen *stallning *stilling* index* indice
  register_(?:read*|value) meter_read* reading read cumul* kumul* acumul* accumul* lifetime odometer counter totali[sz]*
  total lectura lettura leitura releve *lukema stan stav naidik* rodmen* 1_8_\\d 2_8_\\d`)

export const GAUGE_WORDS =
  vocabulary(`*temp *temperat* lampotila teplota voltage spannung spanning tension* current humid*
  *feucht* pressure druck frequen* soc state_of_charge power_factor pf cos co2 instant* momentan* irradian*`)

const MIN_UNNAMED_RISES = 8
/** A register stands far above what one step adds to it. */
const LEVEL_OVER_STEP = 50
const NAMED_LEVEL_OVER_STEP = 10

function climbs(rows: Placement, order: Uint32Array, isNamed: boolean): boolean {
  let [rises, falls, first, previous, count] = [0, 0, Number.NaN, Number.NaN, 0]
  const steps = new Set<string>()
  for (const row of order) {
    const value = rows.value(row)
    if (Number.isNaN(value)) continue
    if (count++ === 0) first = value
    if (value > previous && steps.size < 3) steps.add((value - previous).toPrecision(4))
    if (value > previous) rises++
    else if (value < previous) falls++
    previous = value
  }
  const step = (previous - first) / Math.max(rises, 1)
  const standsHigh = step >= 0 && first > (isNamed ? NAMED_LEVEL_OVER_STEP : LEVEL_OVER_STEP) * step
  if (isNamed) return falls <= rises / 4 && (rises >= MIN_UNNAMED_RISES || (standsHigh && (rises > 0 || first >= 100)))
  // An even ramp is made up, not metered.
  return (
    steps.size > 2 && rises >= MIN_UNNAMED_RISES && falls <= rises / 50 && (standsHigh || (falls === 0 && rises >= 200))
  )
}

/** What a series is, from its name, its unit and its values, where nobody has said. */
export function guessKind(spec: SeriesSpec, rows: Placement, order: Uint32Array, spacing: Spacing): ChannelKind {
  if (spec.isText) return 'gauge'
  const words = wordsOf(`${spec.channel} ${spec.column ?? ''}`)
  const hasEnds = rows.shape(0) === SPANS
  const isIrregular =
    !hasEnds && !rows.other(0) && spec.interval === undefined && spacing.steps.length > 3 && spacing.steadiness < 0.5
  if (energyOf(spec.unit)) return isIrregular || GAUGE_WORDS.test(words) ? 'gauge' : 'interval'
  if (isLevel(spec.unit)) return hasEnds || spec.unit.includes('/') ? 'interval' : 'gauge'
  if (!isAmount(spec.unit) && GAUGE_WORDS.test(words)) return 'gauge'
  const isNamed = REGISTER_WORDS.test(words)
  if ((isNamed || !hasEnds) && climbs(rows, order, isNamed || isIrregular)) return 'register'
  const isOffGrid = isIrregular && spacing.steps.some((step) => step % 60_000 !== 0)
  return isOffGrid && !isAmount(spec.unit) ? 'gauge' : 'interval'
}

const MIN_FALLS = 5

/** Whether values that look like `guessed` are surely not of the `stored` kind. */
export function contradicts(stored: ChannelKind, guessed: ChannelKind, rows: Placement, order: Uint32Array): boolean {
  if (stored !== 'register') return stored === 'interval' && guessed === 'register'
  const falls = order.filter((row, index) => index > 0 && rows.value(row) < rows.value(order[index - 1] ?? 0)).length
  return guessed !== 'register' && falls >= Math.max(MIN_FALLS, order.length / 10)
}
