import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { classifierOf, destinationChannel, sourceChannel, workingSeries } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'

/** A value in the unit is `(value + offset) * size` in the quantity's base unit. */
interface Unit {
  quantity: string
  size: number
  offset: number
}

const PREFIXES = { '': 1, k: 1e3, M: 1e6, G: 1e9 }
const HOUR_SECONDS = 3600
const BTU = 1055.05585262
const CUBIC_FOOT = 28.316846592

function units(quantity: string, sizes: Record<string, number>, offset = 0): [string, Unit][] {
  return Object.entries(sizes).map(([name, size]) => [name, { quantity, size, offset }])
}

function prefixed(quantity: string, name: string, size: number): [string, Unit][] {
  return Object.entries(PREFIXES).flatMap(([prefix, factor]) => units(quantity, { [prefix + name]: size * factor }))
}

const UNITS = [
  ...prefixed('energy', 'Wh', HOUR_SECONDS),
  ...prefixed('energy', 'J', 1),
  ...units('energy', { BTU, therm: 1e5 * BTU, MMBTU: 1e6 * BTU }),
  ...prefixed('power', 'W', 1),
  ...prefixed('reactive energy', 'varh', HOUR_SECONDS),
  ...prefixed('reactive power', 'var', 1),
  ...prefixed('apparent energy', 'VAh', HOUR_SECONDS),
  ...prefixed('apparent power', 'VA', 1),
  ...units('volume', { L: 1, dm3: 1, m3: 1000, ft3: CUBIC_FOOT, CCF: 100 * CUBIC_FOOT }),
  ...units('temperature', { K: 1 }),
  ...units('temperature', { '°C': 1, degC: 1 }, 273.15),
  ...units('temperature', { '°F': 5 / 9, degF: 5 / 9 }, 459.67),
]

/** Case does not matter, except that a leading `m` (milli) is never taken for `M` (mega). */
function unitOf(written: string): Unit {
  const name = written.trim().replace('³', '3')
  const isSame = (known: string): boolean =>
    known.toLowerCase() === name.toLowerCase() && known.startsWith('M') === name.startsWith('M')
  const found = UNITS.find(([known]) => isSame(known))
  if (!found)
    throw new RangeError(
      `"${written}" is not a known unit: give a factor, or one of ${UNITS.map(([known]) => known).join(' ')}`,
    )
  return found[1]
}

/** Dividing by 1000 is exact where multiplying by 0.001 is not. */
function rescale(value: number, from: number, to: number): number {
  return from >= to ? value * (from / to) : value / (to / from)
}

export function unitConverter(from: string, to: string): (value: number) => number {
  if (from === to) return (value) => value
  const [a, b] = [unitOf(from), unitOf(to)]
  if (a.quantity !== b.quantity)
    throw new RangeError(`${from} is ${a.quantity} and cannot become ${to}, which is ${b.quantity}`)
  if (a.quantity !== 'temperature') return (value) => rescale(value, a.size, b.size)
  return (value) => Number((rescale(value + a.offset, a.size, b.size) - b.offset).toFixed(10))
}

export class ConvertUnits extends AbstractRule {
  static readonly description = "Converts from the source channel's unit to the destination channel's"
  static readonly parameters = declare({
    from: { type: 'string', required: false, description: "In place of the source's unit" },
    to: { type: 'string', required: false, description: "In place of the destination's unit" },
    factor: { type: 'number', required: false, description: 'Multiplies by this instead, as for a calorific value' },
  })

  override apply(params?: object): RuleResult {
    const { from, to, factor } = settingsOf(ConvertUnits.parameters, params)
    if (factor !== undefined) return new RuleResult(workingSeries(this).mul(factor))
    const convert = unitConverter(
      from ?? classifierOf(this, sourceChannel(this)).unit,
      to ?? classifierOf(this, destinationChannel(this)).unit,
    )
    return new RuleResult(workingSeries(this).map(convert))
  }
}
