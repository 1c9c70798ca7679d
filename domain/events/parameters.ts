import { Refusal } from '../errors.ts'

export type Parameters = Record<string, unknown>

export function isGroup(value: unknown): value is Parameters {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The parameter, section or group at `path`; undefined if it is not set. */
export function parameterAt(parameters: Parameters, path: readonly string[]): unknown {
  return path.reduce<unknown>(
    (group, name) => (isGroup(group) && Object.hasOwn(group, name) ? group[name] : undefined),
    parameters,
  )
}

/** A copy with `value` at `path`, in groups that are made as needed. Undefined removes what is there. */
export function withParameter(parameters: Parameters, path: readonly string[], value: unknown): Parameters {
  const [name = '', ...rest] = path
  if (rest.length === 0) {
    const { [name]: _, ...others } = parameters
    return value === undefined ? others : { ...parameters, [name]: value }
  }
  const group = parameterAt(parameters, [name]) ?? {}
  if (!isGroup(group)) throw new Refusal(`"${name}" is a parameter, not a group; delete it first`, { status: 409 })
  return { ...parameters, [name]: withParameter(group, rest, value) }
}
