import type { Transformation, ValueMapping } from '../../domain/ingestion/transformation.ts'
import { Unreadable } from '../findings.ts'
import { widthOf } from '../table/sheet.ts'
import { columnIndex, type Header } from './header.ts'

/** One column of values, with what the transformation says for the whole file filled in. */
export interface ValueColumn extends Omit<ValueMapping, 'column' | 'columns'> {
  index: number
}

export function valueColumnsOf(header: Header, transformation: Transformation): ValueColumn[] {
  const { datasource, channel, unit, kind, power, decimal, time, quality, attributes } = transformation
  const shared = { datasource, channel, unit, kind, power, decimal, time, quality, attributes }
  return (transformation.values ?? []).flatMap(({ column, columns, ...own }) => {
    const from = columnIndex(header, column ?? columns?.from ?? 1)
    const last = columns?.to === undefined ? widthOf(header.headings) - 1 : columnIndex(header, columns.to)
    const to = columns ? last : from
    if (to < from) throw new Unreadable(`the run of value columns from column ${from + 1} is empty`)
    return Array.from({ length: to - from + 1 }, (_, offset) => ({ ...shared, ...own, index: from + offset }))
  })
}
