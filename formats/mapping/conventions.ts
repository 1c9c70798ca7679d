import { type Field, type Source, sourceOf } from '../../domain/ingestion/fields.ts'
import type { DateOrder, Decimal } from '../../domain/ingestion/options.ts'
import { fieldsOf, type Transformation } from '../../domain/ingestion/transformation.ts'
import { DATE_ORDER_ADVICE, DateEvidence } from '../cells/date-order.ts'
import { describeAmbiguity, markOf, quickNumber } from '../cells/numbers.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import { CellMemo } from '../table/memo.ts'
import { cleanCell, type Row, TYPED_NUMBER } from '../table/row.ts'
import { scanTable } from '../table/scan.ts'
import { type Binding, BoundField, NO_COLUMN } from './fields.ts'
import { columnName } from './header.ts'
import { valueColumnsOf } from './value-columns.ts'

const NO_MARK = 0
const ORDER_NAMES = { dmy: 'day', mdy: 'month', ymd: 'year' }

interface NumberQuestion {
  column: number
  field: BoundField
  hasRules: boolean
  ambiguous?: { text: string; line: number }
  /** Decimals are either padded or trimmed, so 250 beside 1,500 shows that the comma groups thousands. */
  hasBareHundreds?: boolean
  hasTrailingZero?: boolean
}

interface DateQuestion {
  columns: number[]
  evidence: DateEvidence
  look: CellMemo<boolean>
  line?: number
  isOpen: boolean
}

/** A field up to the first rule that needs the very conventions being looked for, or a server. */
function leadingPart(binding: Binding, { rules = [], ...source }: Source, column?: number): BoundField {
  const end = rules.findIndex((rule) => 'scale' in rule || 'rule' in rule)
  return new BoundField(binding, { ...source, rules: end < 0 ? rules : rules.slice(0, end) }, column)
}

function cellOrBlank(field: BoundField, row: Row): string {
  try {
    return field.cell(row)
  } catch (error) {
    if (error instanceof BadCell) return ''
    throw error
  }
}

function numberQuestions(binding: Binding, transformation: Transformation): NumberQuestion[] {
  const values = valueColumnsOf(binding.header, transformation).filter(({ type = 'number' }) => type === 'number')
  const numbers: (Source & { decimal?: Decimal | undefined })[] = [
    ...values.map(({ index, rules, decimal }) => ({ column: index + 1, rules, decimal })),
    ...fieldsOf({ ...transformation, values: undefined })
      .map(sourceOf)
      .filter(({ type, rules }) => type === 'number' || rules?.some((rule) => 'scale' in rule)),
  ]
  return numbers.flatMap(({ decimal = transformation.decimal, ...source }) => {
    const field = leadingPart(binding, source)
    const [column] = field.columns
    const given = binding.job.options.decimal ?? decimal
    if (column !== undefined && given) binding.conventions.decimals.set(column, given)
    return column === undefined || given ? [] : [{ column, field, hasRules: Boolean(source.rules) }]
  })
}

function dateQuestions(binding: Binding, transformation: Transformation): DateQuestion[] {
  const times = new Set([transformation.time, ...(transformation.values ?? []).map(({ time }) => time)])
  const groups: { sources: (Field | undefined)[]; given: DateOrder | undefined }[] = [
    ...[...times].flatMap((time) =>
      time && !time.epoch
        ? [{ sources: [time.date, time.start, time.end, time.range, time.number], given: time.dateOrder }]
        : [],
    ),
    ...(transformation.tags ?? []).map((tag) => ({ sources: [tag.validFrom], given: tag.dateOrder })),
  ]
  return groups.flatMap(({ sources, given }) => {
    if (given ?? binding.job.options.dateOrder) return []
    const present = sources.flatMap((source) => (source === undefined ? [] : [sourceOf(source)]))
    const fields = present.map((source) => leadingPart(binding, source))
    const columns = fields.flatMap((field) => field.columns)
    const headings = present.some(({ heading }) => heading) ? binding.header.headings : []
    const evidence = new DateEvidence()
    for (const heading of headings) {
      evidence.add(heading)
      evidence.addClock(heading)
    }
    const look = new CellMemo(columns, (row) => {
      const texts = fields.map((field) => cleanCell(cellOrBlank(field, row)))
      for (const text of texts) evidence.add(text)
      evidence.addClock(texts.findLast((text) => text !== '') ?? '')
      return texts.some((text) => text !== '')
    })
    return [{ columns, evidence, look, isOpen: true }]
  })
}

function settleDates({ job, conventions }: Binding, question: DateQuestion, order: DateOrder | undefined): void {
  const { example } = question.evidence
  question.isOpen = false
  if (example === undefined) return
  if (order === undefined) {
    throw new Unreadable(
      `${quote(example)} may have the day or the month first, and no other date settles it; ${DATE_ORDER_ADVICE}`,
      {
        ...(question.line && { line: question.line }),
      },
    )
  }
  for (const column of question.columns.length > 0 ? question.columns : [NO_COLUMN])
    conventions.dateOrders.set(column, order)
  job.findings.assume(`Dates such as ${example} have the ${ORDER_NAMES[order]} first; --date-order sets it.`)
}

/** A column that holds only the likes of 1,234 follows the other columns, if they agree. */
function settleAmbiguous({ job, sheet, header, conventions }: Binding, open: NumberQuestion[]): void {
  const marks = new Set(conventions.decimals.values())
  const [shared] = marks.size === 1 ? marks : []
  for (const { column, ambiguous, hasBareHundreds, hasTrailingZero } of open) {
    if (!ambiguous) continue
    const isGrouped = Boolean(hasBareHundreds && hasTrailingZero)
    const isPlain = (isGrouped || !ambiguous.text.includes(',')) && sheet.table.delimiter === ','
    if (!shared && isPlain && ambiguous.text.includes(','))
      job.findings.assume(`The comma in ${quote(ambiguous.text)} groups thousands; --decimal sets the mark.`)
    const decimal = shared ?? (isPlain ? 'point' : undefined)
    if (!decimal) {
      throw new Unreadable(describeAmbiguity(ambiguous.text), {
        line: ambiguous.line,
        column: columnName(header, column),
      })
    }
    conventions.decimals.set(column, decimal)
  }
}

/** Settles the decimal mark of each column and the order of dates, reading only as far as it takes. */
export async function settleConventions(binding: Binding, transformation: Transformation): Promise<void> {
  const { job, sheet, header, conventions } = binding
  let numbers = numberQuestions(binding, transformation)
  let dates = dateQuestions(binding, transformation)
  let isPastHeader = header.line === 0
  let hasCommas = false
  if (numbers.length + dates.length === 0) return
  await scanTable(sheet.table, {
    onRow(row) {
      if (!isPastHeader) {
        isPastHeader = row.line >= header.line
        return
      }
      for (const question of dates) if (question.look.get(row)) question.line ??= row.line
      for (const question of numbers) {
        const { column, field, hasRules } = question
        if (row.isEmpty(column) || conventions.decimals.has(column)) continue
        const whole = hasRules ? Number.NaN : quickNumber(row, column, NO_MARK)
        if (whole >= 100 && whole < 1000) question.hasBareHundreds = true
        if (!Number.isNaN(whole)) continue
        const cell = cellOrBlank(field, row)
        const mark = cell.charCodeAt(0) === TYPED_NUMBER ? undefined : markOf(cleanCell(cell))
        if (mark === 'either') question.ambiguous ??= { text: cleanCell(cell), line: row.line }
        else if (mark) conventions.decimals.set(column, mark)
        if (mark === 'either' && /,\d\d0/.test(cell)) question.hasTrailingZero = true
        if (mark && cell.includes(',')) hasCommas = true
      }
    },
    async afterChunk() {
      for (const question of dates) {
        const order = question.evidence.proven()
        if (order || (question.line && !question.evidence.example)) settleDates(binding, question, order)
      }
      dates = dates.filter(({ isOpen }) => isOpen)
      numbers = numbers.filter(({ column }) => !conventions.decimals.has(column))
      // Between commas the mark is a point unless a cell shows otherwise, so whole numbers need no second reading.
      const isPlain = sheet.table.delimiter === ',' && !sheet.table.numbered && !hasCommas
      await job.breathe()
      return dates.length > 0 || (numbers.length > 0 && !isPlain)
    },
  })
  for (const question of dates) settleDates(binding, question, question.evidence.likely())
  settleAmbiguous(binding, numbers)
  if (hasCommas && [...conventions.decimals.values()].includes('comma')) {
    job.findings.assume('Numbers have a decimal comma; --decimal sets the mark.')
  }
}
