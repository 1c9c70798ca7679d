import type { DateOrder } from '../../domain/ingestion/options.ts'
import { DAY } from '../../domain/time/zones.ts'
import { BadCell, quote } from '../findings.ts'
import { readStamp } from './stamps.ts'

const OPEN_DATE = /(?<![\d:./-])\d{1,2}([-/.]) ?\d{1,2}\1 ?(?:\d{4}|\d\d)(?!\d)/
const OPEN_DATES = new RegExp(OPEN_DATE, 'g')
const MAX_DATES = 5000
/** With this many rows to a date, the rows run through the day and the next date is the next day. */
const ROWS_OF_A_DAY = 20
const LATEST_SHORT_YEAR = 45

export const DATE_ORDER_ADVICE = 'give --date-order (dateOrder) dmy or mdy'

/** Reads `text` in `order`; with none settled, only if day first and month first cannot differ. */
export function inOrder<Result>(
  text: string,
  order: DateOrder | undefined,
  read: (text: string, order: DateOrder) => Result | undefined,
): Result | undefined {
  if (order !== undefined || !OPEN_DATE.test(text)) return read(text, order ?? 'dmy')
  const [dayFirst, monthFirst] = [read(text, 'dmy'), read(text, 'mdy')]
  if (!dayFirst || !monthFirst || JSON.stringify(dayFirst) === JSON.stringify(monthFirst)) return dayFirst ?? monthFirst
  throw new BadCell(`${quote(text)} may have the day or the month first; ${DATE_ORDER_ADVICE}`)
}

/** Gathers the dates of a table until they show whether the day, the month or the year comes first. */
export class DateEvidence {
  readonly #dates = new Set<string>()
  readonly #clocks = new Set<string>()

  get example(): string | undefined {
    return this.#dates.values().next().value
  }

  add(text: string): void {
    if (this.#dates.size < MAX_DATES) for (const date of text.match(OPEN_DATES) ?? []) this.#dates.add(date)
  }

  /** Notes the time of day that a row or a heading is for. */
  addClock(text: string): void {
    if (this.#clocks.size < ROWS_OF_A_DAY) this.#clocks.add(text.replace(OPEN_DATE, ''))
  }

  /** The order in which more dates exist than in any other. */
  proven(): DateOrder | undefined {
    const [first, second] = this.#candidates()
    return second ? undefined : first?.order
  }

  /** Once every row is in: the order that the run of dates, or their spelling, leaves no real doubt about. */
  likely(): DateOrder | undefined {
    let candidates = this.#candidates()
    const spanOf = ({ days }: { days: number[] }): number => Math.max(...days) - Math.min(...days)
    const shortest = Math.min(...candidates.map(spanOf))
    // Read the wrong way round, a short year turns days into years.
    candidates = candidates.filter(
      (one) => spanOf(one) < 360 * DAY * (this.#dates.size - 1) || spanOf(one) === shortest,
    )
    if (new Set(candidates.map(({ days }) => days.join())).size === 1) return candidates[0]?.order
    if (this.example?.includes('.')) return candidates.find(({ order }) => order === 'dmy')?.order
    if (this.#dates.size < 2 || this.#clocks.size < ROWS_OF_A_DAY) return undefined
    const unbroken = candidates.filter((one) => spanOf(one) < 2 * DAY * this.#dates.size)
    return unbroken.length === 1 ? unbroken[0]?.order : undefined
  }

  #candidates(): { order: DateOrder; days: number[] }[] {
    const dates = [...this.#dates]
    const mayBeYearFirst = dates.every(
      (date) => /^\d\d\D\d\d\D\d\d$/.test(date) && Number.parseInt(date, 10) <= LATEST_SHORT_YEAR,
    )
    const orders: DateOrder[] = mayBeYearFirst ? ['dmy', 'mdy', 'ymd'] : ['dmy', 'mdy']
    const all = orders.map((order) => ({ order, days: dates.flatMap((date) => readStamp(date, order)?.day ?? []) }))
    const most = Math.max(...all.map(({ days }) => days.length))
    return all.filter(({ days }) => days.length === most)
  }
}
