import { energyOf, isAmount, unitName } from '../cells/units.ts'
import { type Part, stemOf } from '../job.ts'
import { childrenNamed, type Element, find, textOf } from '../trees/walk.ts'

const POINT_TYPES = new Map(Object.entries({ E17: 'consumption', E18: 'production', E20: 'exchange' }))
/** The processes of forecasts and plans, which must not overwrite what was measured. */
const PLANNED = /^A(?:01|02|14|18|31|32|33|40)$/
const ACTIVE_ENERGY = '8716867000030'

/** What a market time series says about itself. */
export interface MarketNames {
  datasource: string
  /** What sets it apart from the other series of its datasource. */
  qualifiers: string[]
  businessType: string
  unit: string
  priceUnit: string
}

export function namesOf(series: Element, part: Part, process: string): MarketNames {
  const head = {
    ...series,
    children: series.children.filter(({ name }) => !/^(?:(?:\w+_)?Period|Point|\w*Observation)$/.test(name)),
  }
  const field = (name: RegExp): string => {
    const element = find(head, name)
    return textOf(element) || textOf(childrenNamed(element, /^(?:mRID|Identification|VSENationalID|direction)$/)[0])
  }
  const [into, outOf] = [field(/^(?:in\w*_Domain\.mRID|InArea)$/), field(/^(?:out\w*_Domain\.mRID|OutArea)$/)]
  const point = field(
    /^(?:(?:market|accounting)\w*Point(?:\.mRID)?|\w*MeteringPoint(?:Identification|\w*DomainLocation)?(?<!TypeOfMeteringPoint))$/i,
  )
  const area = into && outOf && into !== outOf ? `${outOf}>${into}` : into || outOf || field(/Domain\.mRID$/)
  const source = field(/^psrType$|\.psrType$/)
  const type =
    field(/^(?:marketEvaluationPoint\.type|TypeOfMeteringPoint)$/) ||
    find(head, /^(?:Consumption|Production)MeteringPoint$/)
      ?.name.replace('MeteringPoint', '')
      .toLowerCase()
  const sequence = field(/^classificationSequence.*position$/)
  const contract = field(/^contract_MarketAgreement\.type$/)
  const product = field(/^product$/)
  const currency = field(/^(?:currency_Unit\.name|Currency)$/)
  const perUnit = unitName(field(/^price_Measure(?:ment)?_Unit\.name$/) || 'MWh')
  return {
    datasource:
      point || field(/^(?:\w*[rR]egisteredResource(?:\.mRID)?|PowerSystemResources)$/) || area || stemOf(part.name),
    qualifiers: [
      type ? (POINT_TYPES.get(type) ?? type) : '',
      source,
      source && outOf && !into ? 'consumption' : '',
      field(/^(?:flowDirection(?:\.direction)?|direction)$/i),
      product === ACTIVE_ENERGY ? '' : product,
      contract === 'A01' ? '' : contract,
      sequence === '1' ? '' : sequence,
      PLANNED.test(process) ? `planned ${process}` : '',
    ].filter(Boolean),
    businessType: type ? '' : field(/^businessType$/i),
    unit: unitName(field(/^(?!price_)(?:\w*Measure(?:ment)?_?Unit(?:\.name)?|UnitType)$/i)),
    priceUnit: currency && currency !== perUnit ? `${currency}/${perUnit}` : currency,
  }
}

function measureOf(unit: string): string {
  if (energyOf(unit)) return 'power'
  if (unit.endsWith('Wh')) return 'energy'
  return isAmount(unit) ? unit : 'quantity'
}

/** The channel for one of the values of a series' points, such as `quantity` or `price.amount`. */
export function quantityOf(names: MarketNames, quantity: string): { channel: string; unit: string; isMean: boolean } {
  const isPrice = /amount/i.test(quantity)
  const measure = measureOf(names.unit)
  const name = isPrice
    ? quantity.replace(/[._]?amount/i, '') || 'amount'
    : quantity.replace(/^quantity(?:\.quantity)?/, measure)
  const business = names.businessType === 'A62' ? [] : [names.businessType]
  return {
    channel: [name, ...business, ...names.qualifiers].filter(Boolean).join(' '),
    unit: isPrice ? names.priceUnit : names.unit,
    isMean: /price/i.test(quantity),
  }
}
