import { z } from 'zod'
import { entryOf } from '../objects.ts'
import { formatInstant, isTimeText, parseInstant } from '../time/instants.ts'
import { Zone } from '../time/zones.ts'
import type { Expression } from './expressions.ts'
import type { Mapping } from './map.ts'

const MAX_VALUE_LENGTH = 4096

const valuesSchema = z.record(z.string(), z.string())

export const commonMessageSchema = z.object({
  header: valuesSchema,
  fields: valuesSchema,
  fileName: z.string(),
  fileTags: valuesSchema,
})

/** What a map makes of a message of any type. A value that the message lacks is ''. */
export type CommonMessage = z.infer<typeof commonMessageSchema>

export type MessagePart = 'header' | 'body'

/** All that the functions draw on. */
export interface Sources {
  /** The text at a path, preferring a match in `part`; '' if there is none. */
  find(path: string, part: MessagePart): string
  now: number
  newId(): string
}

function dateOf(text: string, timezone: string | undefined): string | undefined {
  const time = text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3').replace(/^(\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)$/, '$1')
  if (!isTimeText(time)) return undefined
  if (!timezone || !/:.*[Zz+-]/.test(time)) return time.slice(0, 10)
  const zone = new Zone(timezone)
  return formatInstant(zone.toWall(parseInstant(time, zone))).slice(0, 10)
}

/** Maps a message. A value that cannot be made is '', and `problems` says why. */
export function applyMap(mapping: Mapping, sources: Sources): { message: CommonMessage; problems: string[] } {
  const problems: string[] = []

  const evaluate = (expression: Expression, place: string, part: MessagePart): string => {
    const inner = (each: Expression): string => evaluate(each, place, part)
    switch (expression.function) {
      case 'get_from_message':
        return sources.find(expression.args, part)
      case 'return_string':
        return expression.args
      case 'current_date_time':
        return formatInstant(sources.now)
      case 'generate_uuid':
        return sources.newId()
      case 'not_null_value':
        return expression.args.reduce((found, each) => found || inner(each), '')
      case 'concat_hyphen': {
        const values = expression.args.map(inner)
        return values.some(Boolean) ? values.join('-') : ''
      }
      case 'parse_to_date': {
        const text = typeof expression.args === 'string' ? sources.find(expression.args, part) : inner(expression.args)
        const date = text && dateOf(text, mapping.timezone)
        if (date === undefined) problems.push(`${place}: "${text.slice(0, 60)}" is not a date or a timestamp`)
        return date ?? ''
      }
    }
  }
  const valueAt = (expression: Expression, place: string, part: MessagePart): string =>
    evaluate(expression, place, part)
      .slice(0, MAX_VALUE_LENGTH)
      .replace(/\p{Cs}$/u, '')
  const valuesOf = (name: 'header_maps' | 'field_maps', part: MessagePart): Record<string, string> =>
    Object.fromEntries(
      Object.entries(mapping[name]).map(([field, each]) => [field, valueAt(each, `${name}.${field}`, part)]),
    )

  const header = valuesOf('header_maps', 'header')
  const fields = valuesOf('field_maps', 'body')
  fields.revision_number ||= '1'
  const tags = Object.entries(mapping.inbound_file_tags)
    .map(([tag, field]) => [tag, entryOf(fields, field) ?? entryOf(header, field) ?? ''])
    .filter(([, value]) => value !== '')
  const fileName = valueAt(mapping.inbound_filename, 'inbound_filename', 'body')
  return { message: { header, fields, fileName, fileTags: Object.fromEntries(tags) }, problems }
}
