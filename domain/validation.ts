import type { z } from 'zod'
import { Refusal } from './errors.ts'

const ISSUES_SHOWN = 5

function pathOf(path: readonly PropertyKey[]): string {
  return path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`))
    .join('')
}

function describeIssue({ code, path, message }: z.core.$ZodIssue): string {
  if (path.length === 0) return message
  // An issue does not keep its input, so only its message tells an absent field from one of another type.
  const isAbsent = code === 'invalid_type' && message.endsWith('received undefined')
  return `${pathOf(path)}: ${isAbsent ? 'is required' : message}`
}

/** One line that names each wrong field, as in `readings[3].value: expected number`. */
export function describeIssues(error: z.core.$ZodError): string {
  const lines = error.issues.slice(0, ISSUES_SHOWN).map(describeIssue)
  const more = error.issues.length - lines.length
  return lines.join('; ') + (more > 0 ? `; and ${more} more` : '')
}

/** Parses outside input, or refuses it naming `place` and the field. */
export function parseOrRefuse<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  place: string,
): z.output<Schema> {
  const parsed = schema.safeParse(input)
  if (!parsed.success) throw new Refusal(`${place}: ${describeIssues(parsed.error)}`)
  return parsed.data
}
