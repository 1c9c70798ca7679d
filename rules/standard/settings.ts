import type { Parameter } from '../../domain/flows/parameters.ts'

interface ValueTypes {
  number: number
  integer: number
  boolean: boolean
  array: unknown[]
  object: Record<string, unknown>
  any: unknown
}

type ValueOf<Declared extends Parameter> =
  | (Declared extends { choices: readonly (infer Choice)[] }
      ? Choice
      : Declared['type'] extends keyof ValueTypes
        ? ValueTypes[Declared['type']]
        : string)
  | (Declared extends { required: false } ? undefined : never)

export type Settings<Declared extends Record<string, Parameter>> = { [Name in keyof Declared]: ValueOf<Declared[Name]> }

/** Keeps the literal types of a declaration, so that `settingsOf` knows the type of each value. */
export function declare<const Declared extends Record<string, Parameter>>(parameters: Declared): Declared {
  return parameters
}

/** `params` with the declared defaults, which a rule that is nested or inherited from would otherwise lack. */
export function settingsOf<Declared extends Record<string, Parameter>>(
  declared: Declared,
  params: object | undefined,
): Settings<Declared>
export function settingsOf(declared: Record<string, Parameter>, params: object = {}): object {
  const settings: Record<string, unknown> = {}
  for (const [name, { default: fallback, required = true }] of Object.entries(declared)) {
    settings[name] = Reflect.get(params, name) ?? fallback
    if (required && settings[name] === undefined) throw new TypeError(`the parameter ${name} is required`)
  }
  return settings
}
