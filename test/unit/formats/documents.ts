import { strToU8, zipSync } from 'fflate'

export const zip = (members: Record<string, string | Uint8Array>) =>
  zipSync(
    Object.fromEntries(
      Object.entries(members).map(([name, content]) => [
        name,
        typeof content === 'string' ? strToU8(content) : content,
      ]),
    ),
  )

/** A cell is text, a number, or `[serial, style]` with style 1 for a date, 2 for a time and 3 for both. */
export function workbook(sheets: Record<string, unknown[][]>, properties = '') {
  const cell = (value) => {
    if (typeof value === 'string') return `<c t="inlineStr"><is><t>${value}</t></is></c>`
    return Array.isArray(value) ? `<c s="${value[1]}"><v>${value[0]}</v></c>` : `<c><v>${value}</v></c>`
  }
  const names = Object.keys(sheets)
  return zip({
    'xl/workbook.xml': `<workbook xmlns:r="r">${properties}<sheets>${names.map((name, index) => `<sheet name="${name}" r:id="s${index}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, index) => `<Relationship Id="s${index}" Type="x/worksheet" Target="worksheets/${index}.xml"/>`).join('')}</Relationships>`,
    'xl/styles.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd\\.mm\\.yyyy\\ hh:mm"/></numFmts><cellXfs>${[0, 14, 20, 164].map((id) => `<xf numFmtId="${id}"/>`).join('')}</cellXfs></styleSheet>`,
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/worksheets/${index}.xml`,
        `<worksheet><sheetData>${sheets[name].map((row) => `<row>${row.map(cell).join('')}</row>`).join('')}</sheetData></worksheet>`,
      ]),
    ),
  })
}

export function marketSeries({
  curve = 'A01',
  resolution = 'PT60M',
  start = '2024-01-01T00:00Z',
  end = '2024-01-01T05:00Z',
  points,
}) {
  const written = Object.entries(points).map(
    ([position, value]) => `<Point><position>${position}</position><quantity>${value}</quantity></Point>`,
  )
  return `<TimeSeries><registeredResource.mRID>r1</registeredResource.mRID><quantity_Measure_Unit.name>KWH</quantity_Measure_Unit.name>
    <curveType>${curve}</curveType><Period><timeInterval><start>${start}</start><end>${end}</end></timeInterval>
    <resolution>${resolution}</resolution>${written.join('\n')}</Period></TimeSeries>`
}

export const marketDocument = (...series: string[]) => `<GL_MarketDocument>${series.join('\n')}</GL_MarketDocument>`

/** A feed with one meter reading per item, whose blocks come before what they link to. */
export function greenButton(...readings: { direction: number; start: number; value: number; extra?: string }[]) {
  const entry = (self: string, content: string, related = '') =>
    `<entry><link rel="self" href="${self}"/>${related && `<link rel="related" href="${related}"/>`}<content>${content}</content></entry>`
  const entries = readings.flatMap(({ direction, start, value, extra = '' }, index) => [
    entry(
      `UsagePoint/700123/MeterReading/${index}/IntervalBlock/1`,
      `<IntervalBlock><IntervalReading>${extra}<timePeriod><duration>3600</duration><start>${start}</start></timePeriod><value>${value}</value></IntervalReading></IntervalBlock>`,
    ),
    entry(`UsagePoint/700123/MeterReading/${index}`, '<MeterReading/>', `ReadingType/${index}`),
    entry(
      `ReadingType/${index}`,
      `<ReadingType><flowDirection>${direction}</flowDirection><uom>72</uom></ReadingType>`,
    ),
  ])
  return `<feed>${entries.join('\n')}${entry('UsagePoint/700123', '<UsagePoint/>')}</feed>`
}

export function nem12(minutes: number, values: number[], quality = 'A', ...more: string[]) {
  return [
    '100,NEM12,202401160000,A,B',
    `200,N1,E1,1,E1,N1,S1,kWh,${minutes},`,
    `300,20240115,${values},${quality},,,20240116000000,`,
    ...more,
    '900',
  ].join('\n')
}
