import type { DatasourceContent } from '../../domain/ingestion/content.ts'
import { sourceOf } from '../../domain/ingestion/fields.ts'
import { masterFieldsOf, type TagMapping, type Transformation } from '../../domain/ingestion/transformation.ts'
import type { TagChange } from '../../domain/tags/versions.ts'
import { isTimezone } from '../../domain/time/zones.ts'
import { inOrder } from '../cells/date-order.ts'
import { readStamp } from '../cells/stamps.ts'
import { BadCell, quote } from '../findings.ts'
import { checkId } from '../series/collector.ts'
import { CellMemo } from '../table/memo.ts'
import type { Row } from '../table/row.ts'
import { type Binding, BoundField, bindOptional, bindRecord, columnsOf } from './fields.ts'

function bindTag(binding: Binding, mapping: TagMapping): (row: Row, timezone: string | undefined) => TagChange[] {
  const { job, conventions } = binding
  const name = new BoundField(binding, mapping.tag)
  const [validFrom, removed] = [bindOptional(binding, mapping.validFrom), bindOptional(binding, mapping.removed)]
  const properties = bindRecord(binding, mapping.properties)
  const order = job.options.dateOrder ?? mapping.dateOrder ?? conventions.dateOrders.get(validFrom?.columns[0] ?? -1)
  const instantOf = (text: string, timezone: string | undefined): number => {
    const { day, clock = 0, offset } = inOrder(text, order, readStamp) ?? {}
    if (day === undefined) throw new BadCell(`${quote(text)} is not a date`, validFrom?.name)
    if (offset !== undefined) return day + clock - offset
    if (timezone === undefined) job.findings.assume('Tags are valid from a time in UTC; --timezone sets another zone.')
    return job.zoneOf(timezone ?? 'UTC').fromWall(day + clock)
  }
  return (row, timezone) => {
    const [tag, from] = [name.text(row), validFrom?.text(row)]
    if (tag === '') return []
    checkId('tag', tag)
    const change = { tag, removed: removed?.boolean(row) ?? false, properties: properties.read(row) }
    return [{ ...change, validFrom: from ? instantOf(from, timezone) : null }]
  }
}

/** Reads what a row says about its datasource; undefined where the transformation maps no master data. */
export function bindMasterData(binding: Binding, transformation: Transformation): CellMemo<boolean> | undefined {
  const mapped = masterFieldsOf(transformation)
  if (mapped.length === 0) return undefined
  const { job, header } = binding
  const datasource = new BoundField(binding, transformation.datasource ?? { fileName: true })
  const name = bindOptional(binding, transformation.name)
  const classifier = bindOptional(binding, transformation.classifier)
  const zone = bindOptional(binding, transformation.datasourceTimezone)
  const filter = bindOptional(binding, transformation.virtual?.filter)
  const channels = (transformation.virtual?.channels ?? []).map((channel) => new BoundField(binding, channel))
  const tags = (transformation.tags ?? []).map((tag) => bindTag(binding, tag))
  const zones = new Set<string>()
  const contentOf = (row: Row): DatasourceContent => {
    const timezone = zone?.text(row) || undefined
    if (timezone !== undefined && !zones.has(timezone)) {
      if (!isTimezone(timezone)) throw new BadCell(`${quote(timezone)} is not a time zone`, zone?.name)
      zones.add(timezone)
    }
    const members = filter?.text(row)
    const listed = channels.flatMap((channel) => channel.text(row).split(/\s*,\s*/)).filter(Boolean)
    return {
      type: 'datasource',
      datasource: job.collector.rename('datasource', datasource.text(row)),
      name: name?.text(row) || undefined,
      classifier: classifier?.text(row) || undefined,
      timezone,
      tags: tags.flatMap((read) => read(row, timezone ?? job.options.timezone)),
      virtual: members ? { filter: members, channels: listed } : undefined,
    }
  }
  const columns = [...datasource.columns, ...mapped.flatMap((field) => columnsOf(header, sourceOf(field)))]
  return new CellMemo(columns, (row) => {
    job.masterData.add(contentOf(row), job.options.onConflict)
    return true
  })
}
