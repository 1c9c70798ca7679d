import { sourceOf } from '../domain/ingestion/fields.ts'
import { masterFieldsOf, type Transformation } from '../domain/ingestion/transformation.ts'
import { type Detected, detectLayout } from './detection/detect.ts'
import { NoLayout } from './detection/frame.ts'
import { quote, Unreadable } from './findings.ts'
import type { Job } from './job.ts'
import { applyTransformation } from './mapping/apply.ts'
import type { Conventions } from './mapping/fields.ts'
import { type Sheet, within } from './table/sheet.ts'

export function mapsColumns(transformation: Transformation | undefined): boolean {
  return (
    transformation !== undefined && (transformation.values !== undefined || masterFieldsOf(transformation).length > 0)
  )
}

/** What a transformation without a layout says wins over what was detected. */
function withSettings(detected: Transformation, given: Transformation = {}): Transformation {
  const keys = (['datasource', 'channel', 'unit', 'quality'] as const).filter((key) => typeof given[key] === 'object')
  const { datasource: _datasource, channel: _channel, unit: _unit, ...settings } = given
  const fields = Object.fromEntries(keys.map((key) => [key, given[key]]))
  return { ...detected, ...settings, ...fields, values: detected.values?.map((value) => ({ ...value, ...fields })) }
}

/** Keeps a sheet's series apart from those of another sheet that covers the same time. */
function qualified(transformation: Transformation, name: string): Transformation {
  const values = transformation.values?.map((value) => {
    const source = sourceOf(value.channel ?? transformation.channel ?? 'value')
    return { ...value, channel: { ...source, rules: [...(source.rules ?? []), { prefix: `${name} ` }] } }
  })
  return { ...transformation, values }
}

/** The detected layout with all that reading settled, so that it reads the next such file the same way. */
function layoutToKeep(
  { options }: Job,
  sheet: Sheet,
  layout: Transformation,
  { dateOrders, decimals }: Conventions,
): Transformation {
  const [marks, orders] = [new Set(decimals.values()), new Set(dateOrders.values())]
  const { time } = layout
  const dateOrder = options.dateOrder ?? (orders.size === 1 ? [...orders][0] : undefined)
  const { timezone, encoding, delimiter, kind, datasource, channel, unit, power } = options
  const stated = JSON.parse(JSON.stringify({ datasource, channel, unit, power }))
  const kept: Transformation = {
    timezone,
    encoding,
    delimiter,
    kind,
    ...(sheet.name !== undefined && { [sheet.ownColumns === undefined ? 'sheet' : 'records']: sheet.name }),
    decimal: marks.size === 1 ? [...marks][0] : undefined,
    ...layout,
    time: time && { ...time, dateOrder, interval: options.interval ?? time.interval },
    values: layout.values?.map((value) => ({ ...value, ...stated })),
  }
  return JSON.parse(JSON.stringify(kept))
}

async function detectAll(job: Job, sheets: Sheet[]): Promise<(Detected & { sheet: Sheet })[]> {
  const found: (Detected & { sheet: Sheet })[] = []
  let fault: NoLayout | undefined
  for (const sheet of sheets) {
    try {
      found.push({ sheet, ...(await within(sheet.part, () => detectLayout(job, sheet))) })
    } catch (error) {
      if (!(error instanceof NoLayout)) throw error
      fault ??= error
      if (sheets.length > 1) job.findings.assume(`${quote(sheet.name ?? '')} was not read: ${error.message}.`)
    }
  }
  if (found.length > 0) return found
  const cause = fault?.message ?? 'the file holds no rows'
  throw new NoLayout(
    `${cause}; check --delimiter and --encoding, or describe the layout in a transformation`,
    fault?.place,
  )
}

/** Reads the tables of one file, by the user's transformation or by detection. */
export async function readSheets(job: Job, sheets: Sheet[]): Promise<void> {
  const given = job.input.transformation
  if (given && mapsColumns(given)) {
    if (sheets.length === 0) throw new Unreadable('the file holds no rows')
    for (const sheet of sheets) await within(sheet.part, () => applyTransformation(job, sheet, given))
    return
  }
  const found = await detectAll(job, sheets)
  const seriesOf = ({ transformation: { datasource, values } }: Detected): string =>
    JSON.stringify(datasource ?? values?.[0]?.datasource ?? '')
  for (const one of found) {
    const { sheet, range } = one
    const overlaps = found.some(
      (other) =>
        other !== one &&
        seriesOf(one) === '""' &&
        seriesOf(other) === '""' &&
        other.range[0] < range[1] &&
        range[0] < other.range[1],
    )
    const detected = withSettings(one.transformation, given)
    const layout =
      overlaps || (found.length > 1 && sheet.ownColumns !== undefined)
        ? qualified(detected, sheet.name?.split('/').at(-1) ?? '')
        : detected
    const conventions = await within(sheet.part, () => applyTransformation(job, sheet, layout))
    job.layouts.push(layoutToKeep(job, sheet, layout, conventions))
  }
}
