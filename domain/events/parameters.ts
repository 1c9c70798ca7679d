import { z } from 'zod'
import { Refusal } from '../errors.ts'
import { entryOf, isObject } from '../objects.ts'

export const businessParametersSchema = z.record(z.string(), z.unknown())

export type BusinessParameters = z.infer<typeof businessParametersSchema>

/** The parameter, section or group at `path`; undefined if it is not set. */
export function parameterAt(parameters: BusinessParameters, path: readonly string[]): unknown {
  return path.reduce<unknown>((group, name) => (isObject(group) ? entryOf(group, name) : undefined), parameters)
}

/** A copy with `value` at `path`, in groups that are made as needed. Undefined removes what is there. */
export function withParameter(
  parameters: BusinessParameters,
  path: readonly string[],
  value: unknown,
): BusinessParameters {
  const [name = '', ...rest] = path
  if (rest.length === 0) {
    const { [name]: _, ...others } = parameters
    return value === undefined ? others : { ...parameters, [name]: value }
  }
  const group = parameterAt(parameters, [name]) ?? {}
  if (!isObject(group)) throw new Refusal(`"${name}" is a parameter, not a group; delete it first`, { status: 409 })
  return { ...parameters, [name]: withParameter(group, rest, value) }
}
