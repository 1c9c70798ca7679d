import { z } from 'zod'
import { Refusal } from '../domain/errors.ts'
import { formatInstant } from '../domain/time/instants.ts'
import { parseOrRefuse } from '../domain/validation.ts'

/** In minutes. */
export const POLLING_TIMEOUT_KEY = 'current_polling_timeout_key'
/** In seconds. */
export const POLLING_FREQ_KEY = 'current_polling_freq_key'
export const INIT_TIME_KEY = 'init_time'
export const FILE_REPLACEMENTS_KEY = 'file_replacements'

export const RESERVED_KEYS = [POLLING_TIMEOUT_KEY, POLLING_FREQ_KEY, INIT_TIME_KEY, FILE_REPLACEMENTS_KEY]

/** What steps share, within a scenario and from one to the next. */
export interface Context {
  [POLLING_TIMEOUT_KEY]: number
  [POLLING_FREQ_KEY]: number
  [INIT_TIME_KEY]: string
  [FILE_REPLACEMENTS_KEY]: Record<string, unknown>
  [key: string]: unknown
}

const positive = z.coerce.number({ error: 'must be a number' }).positive('must be more than 0')

export const parsePositive = (text: string, place: string): number => parseOrRefuse(positive, text, place)

export function newContext(environment: NodeJS.ProcessEnv): Context {
  return {
    [POLLING_TIMEOUT_KEY]: parsePositive(environment.DEFAULT_POLLING_TIMEOUT || '0.5', 'DEFAULT_POLLING_TIMEOUT'),
    [POLLING_FREQ_KEY]: parsePositive(environment.DEFAULT_POLLING_FREQ || '0.5', 'DEFAULT_POLLING_FREQ'),
    [INIT_TIME_KEY]: formatInstant(Date.now()),
    [FILE_REPLACEMENTS_KEY]: {},
  }
}

/** The values that a step can name. In a data file, the file replacements win over other keys of the same name. */
export function valuesOf(context: Context, place: 'step' | 'file'): Map<string, unknown> {
  const { [FILE_REPLACEMENTS_KEY]: replacements, ...rest } = context
  return new Map(Object.entries(place === 'file' ? { ...rest, ...replacements } : { ...replacements, ...rest }))
}

const PLACEHOLDER = /\$(?:(\$\{)|\{([^{}\n]{1,400})\}|([A-Za-z_]\w*))/g

/** Replaces each `${key}`, and each `$key` whose key is known. `$${` stands for `${` itself. */
export function fillIn(text: string, values: ReadonlyMap<string, unknown>): string {
  return text.replace(PLACEHOLDER, (whole, escaped?: string, braced?: string, bare = '') => {
    const key = braced ?? bare
    if (values.has(key)) return String(values.get(key))
    if (braced === undefined) return escaped ? '${' : whole
    throw new Refusal(`${whole} has no value; the context holds ${[...values.keys()].join(', ')}`)
  })
}
