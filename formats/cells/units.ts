/** Per unit: its measure, its size in the measure's base unit, and its other spellings in lower case. */
const UNITS: readonly (readonly [name: string, measure: string, size: number, spellings?: string])[] = [
  ['Wh', 'energy', 1, 'whr|watt-hours|watt hours|watthours'],
  ['kWh', 'energy', 1e3, 'kw h|kw-h|kw·h|kw.h|kilowatt-hours|kilowatt hours|kilowatt-hour|kilowatthours|квтч|квт·ч'],
  ['MWh', 'energy', 1e6],
  ['GWh', 'energy', 1e9],
  ['W', 'power', 1, 'watt|watts|wtt'],
  ['kW', 'power', 1e3, 'kwt|kilowatt|kilowatts'],
  ['MW', 'power', 1e6, 'maw|megawatt|megawatts'],
  ['GW', 'power', 1e9],
  ['varh', 'reactive energy', 1],
  ['kvarh', 'reactive energy', 1e3, 'k3|kvrh'],
  ['Mvarh', 'reactive energy', 1e6, 'mah'],
  ['var', 'reactive power', 1],
  ['kvar', 'reactive power', 1e3, 'kvr'],
  ['Mvar', 'reactive power', 1e6],
  ['VAh', 'apparent energy', 1],
  ['kVAh', 'apparent energy', 1e3],
  ['MVAh', 'apparent energy', 1e6],
  ['VA', 'apparent power', 1],
  ['kVA', 'apparent power', 1e3],
  ['MVA', 'apparent power', 1e6],
  ['L', 'volume', 1, 'litre|litres|liter|liters|ltr|dm3|dm³'],
  ['m³', 'volume', 1e3, 'm3|m^3|mtq|cbm|cubic meters|cubic metres'],
  ['Nm³', 'normal volume', 1, 'nm3'],
  ['Sm³', 'standard volume', 1, 'sm3|smc'],
  ['ft³', 'cubic feet', 1, 'ft3|cf|cubic feet'],
  ['CCF', 'cubic feet', 100, 'hcf'],
  ['MCF', 'cubic feet', 1e3],
  ['gal', 'gallons', 1, 'gallon|gallons'],
  ['therm', 'therms', 1, 'therms|thm'],
  ['MJ', 'heat', 1],
  ['GJ', 'heat', 1e3],
  ['V', 'voltage', 1, 'volt|volts'],
  ['kV', 'voltage', 1e3],
  ['A', 'current', 1, 'amp|amps'],
  ['Hz', 'frequency', 1],
  ['°C', 'celsius', 1, 'degc|deg c|ºc|℃|celsius'],
  ['°F', 'fahrenheit', 1, 'degf|deg f|ºf|fahrenheit'],
  ['%', 'share', 1],
  ['bar', 'pressure', 1e3],
  ['hPa', 'pressure', 1, 'mbar'],
  ['m³/h', 'flow', 1, 'm3/h'],
  ['ppm', 'concentration', 1],
]

const AMOUNTS = /energy|volume|cubic|gallons|therms|heat/

const BY_SPELLING = new Map(
  UNITS.flatMap(([name, measure, size, spellings]) =>
    [name.toLowerCase(), ...(spellings?.split('|') ?? [])].map(
      (spelling) => [spelling, { name, measure, size }] as const,
    ),
  ),
)

const lookUp = (text: string): ReturnType<typeof BY_SPELLING.get> =>
  // Case is all that tells milli from mega, and milliampere-hours from the code MAH.
  /^m(?:Wh?|VAh?|J|Ah)$/.test(text) ? undefined : BY_SPELLING.get(text.toLowerCase())

export function isUnit(text: string): boolean {
  return lookUp(text) !== undefined
}

/** The usual spelling of a unit; an unknown one stays as written. */
export function unitName(text: string): string {
  return lookUp(text)?.name ?? text
}

/** What to multiply by to go from one unit to the other, if they measure the same thing. */
export function conversion(from: string, to: string): number | undefined {
  if (unitName(from) === unitName(to)) return 1
  const [source, target] = [lookUp(from), lookUp(to)]
  return source && source.measure === target?.measure ? source.size / target.size : undefined
}

/** Whether values in `unit` add up over time, as energy and volume do. */
export function isAmount(unit: string): boolean {
  return AMOUNTS.test(lookUp(unit)?.measure ?? '')
}

/** Whether `unit` is a level or a rate: power, temperature, a price. */
export function isLevel(unit: string): boolean {
  return (isUnit(unit) && !isAmount(unit)) || unit.includes('/')
}

/** For a unit of power: the unit of its energy, and what to divide value × hours by. Watts give kWh. */
export function energyOf(unit: string): { unit: string; divisor: number } | undefined {
  const power = lookUp(unit)
  if (!power?.measure.endsWith('power')) return undefined
  return power.size === 1 ? { unit: `k${power.name}h`, divisor: 1000 } : { unit: `${power.name}h`, divisor: 1 }
}

/** With plain brackets, a prefix joined to its unit (`k Wh` is not Wh), and only the active unit of `kWh/kvar`. */
function tidy(heading: string): string {
  return heading
    .slice(0, 400)
    .replace(/[（）［］]/g, (bracket) => bracket.normalize('NFKC'))
    .replace(/(?<![\p{L}\p{N}])([kKMG])[ _-](Wh?)(?![a-z])/gu, '$1$2')
    .replace(/(?<=Wh?) ?\/ ?[kM]?varh?\b/gi, '')
    .replace(/кВт[*· ]?ч/gi, 'kWh')
}

/** The unit that a heading or a title names: `Volume [kWh]`, `USAGE_KWH`, `consumptionKWh`, `Messwert in kWh`. */
export function unitIn(heading: string): string | undefined {
  const text = tidy(heading)
  if (text === 'W') return text
  const rate = /([\p{L}€$£¢]+) ?\/ ?([kM]Wh|m[3³](?!\/))/iu.exec(text)
  if (
    rate &&
    /^(?:[€$£¢p]|c|ct|cents?|snt|[oøö]re|eur|usd|gbp|chf|[dns]e?[ko]k|sek|pln|czk|kr)$/i.test(rate[1] ?? '')
  ) {
    return `${rate[1]}/${unitName(rate[2] ?? '')}`
  }
  for (const [, inner = ''] of text.matchAll(/[([]\s*(?:in |en )?([^()[\]]+?)\s*[)\]]/g)) {
    if (isUnit(inner) && !(inner === 'A' && /phase/i.test(text))) return unitName(inner)
  }
  const spelled = /kilowatt[- ]?hours?|(?<![a-z])watt[- ]?hours?|cubic (?:feet|meters|metres)|m[3³]\/h|°[CF]/i.exec(
    text,
  )
  if (spelled) return unitName(spelled[0].replace(/[- ]?hours?/i, '-hours'))
  const words = text
    .replace(/([a-z]{2})(?=[kKM](?:W|w[hH]|VA)|Wh?(?![a-z]))|((?:[kKM]W|kw)[hH])(?=[A-Z])/g, '$1$2 ')
    .split(/[^\p{L}\p{N}³]+/u)
  // Alone, a short word such as "a", "va" or "var" is more likely not a unit.
  const unit = words.findLast(
    (word, index) =>
      isUnit(word) &&
      (/wh|^k[wv].?|^m[3³]$|^[MG][WJ]$/i.test(word) ||
        (/^(?:W|w|V)$/.test(word) && index > 0 && index === words.length - 1) ||
        /^(?:watts?|therms?|ccf|mcf|gallons|lit(?:er|re)s?|smc|[sn]m[3³]|m?va?r?h)$/i.test(word)),
  )
  return unit && unitName(unit)
}

/** A heading without the unit that it names in brackets or at its end. */
export function withoutUnit(heading: string): string {
  const text = tidy(heading).replace(/\s+/g, ' ')
  const unit = unitIn(text)
  if (unit === undefined) return text.trim()
  const unbracketed = text.replace(/ ?[([][^()[\]]*[)\]]/g, (part) => (unitIn(part) === unit ? '' : part))
  const bare = unbracketed.replace(/(?: in| en)?[ _/,-]+([^ _/,-]+)$/, (all, last) =>
    unitName(last) === unit ? '' : all,
  )
  return bare.replace(/(?<=[a-z]{3})[kKM]W[hH]$/, '').trim() || text.trim()
}
