import { z } from 'zod'

/** How a map finds one value: one of seven functions, some of which take others as arguments. */
export type Expression =
  | { function: 'get_from_message' | 'return_string'; args: string }
  | { function: 'parse_to_date'; args: string | Expression }
  | { function: 'current_date_time' | 'generate_uuid'; args: '' }
  | { function: 'not_null_value' | 'concat_hyphen'; args: Expression[] }

const FUNCTIONS =
  'get_from_message, return_string, parse_to_date, current_date_time, generate_uuid, not_null_value, concat_hyphen'

const callSchema = z.strictObject({ function: z.string(), args: z.unknown().optional() })

type Complain = (path: PropertyKey[], message: string) => Expression

function read(input: unknown, path: PropertyKey[], complain: Complain): Expression {
  if (input === '') return { function: 'return_string', args: '' }
  const call = callSchema.safeParse(input).data
  if (!call) return complain(path, 'must be {"function": ..., "args": ...}, with no other key')
  const { function: name, args = '' } = call
  const wrongArgs = (wanted: string): Expression => complain([...path, 'args'], `${name} takes ${wanted}`)
  const isPath = typeof args === 'string' && args.trim() !== ''
  switch (name) {
    case 'get_from_message':
      return isPath ? { function: name, args } : wrongArgs('a path')
    case 'return_string':
      return typeof args === 'string' || Number.isSafeInteger(args)
        ? { function: name, args: String(args) }
        : wrongArgs('text')
    case 'parse_to_date':
      if (isPath) return { function: name, args }
      if (typeof args !== 'object') return wrongArgs('a path or a function')
      return {
        function: name,
        args: read(Array.isArray(args) && args.length === 1 ? args[0] : args, [...path, 'args'], complain),
      }
    case 'current_date_time':
    case 'generate_uuid':
      return ['""', 'null', '[]'].includes(JSON.stringify(args)) ? { function: name, args: '' } : wrongArgs('nothing')
    case 'not_null_value':
    case 'concat_hyphen':
      if (!Array.isArray(args) || args.length < 2) return wrongArgs('a list of two or more functions')
      return { function: name, args: args.map((each, index) => read(each, [...path, 'args', index], complain)) }
    default:
      return complain([...path, 'function'], `"${name.slice(0, 60)}" is not a function; there are ${FUNCTIONS}`)
  }
}

export const expressionSchema = z
  .unknown()
  .describe(`{"function": ..., "args": ...}, with one of ${FUNCTIONS}`)
  .transform((input, context) => {
    const complain: Complain = (path, message) => {
      context.addIssue({ code: 'custom', path, message })
      return { function: 'return_string', args: '' }
    }
    return input === undefined ? complain([], 'is mandatory') : read(input, [], complain)
  })

/** Every path that an expression reads. */
export function pathsOf(expression: Expression): string[] {
  const { args } = expression
  if (Array.isArray(args)) return args.flatMap(pathsOf)
  if (typeof args === 'object') return pathsOf(args)
  return expression.function === 'get_from_message' || expression.function === 'parse_to_date' ? [args] : []
}
