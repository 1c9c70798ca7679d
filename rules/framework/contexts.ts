import { DataFrame } from '../series/frame.ts'
import { isRecord } from '../series/input.ts'
import { Series } from '../series/series.ts'
import { Tag } from './tag.ts'

const KIND = '$meterloom'
const MAX_DEPTH = 32

function encode(value: unknown): unknown {
  const marked = (kind: string, content: unknown): unknown => ({ [KIND]: kind, content: encode(content) })
  if (typeof value === 'function') throw new TypeError('a context cannot hold a function')
  if (typeof value === 'bigint') return marked('bigint', String(value))
  if (typeof value === 'number' && !Number.isFinite(value)) return marked('number', String(value))
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof Promise) throw new TypeError('a context cannot hold a promise: await it')
  if (value instanceof Date) return marked('date', value.getTime())
  if (value instanceof Map) return marked('map', [...value])
  if (value instanceof Set) return marked('set', [...value])
  if (value instanceof Tag) return marked('tag', { ...value })
  if (value instanceof DataFrame) return marked('frame', [...value])
  if (value instanceof Series) return marked('series', [value.points(), { name: value.name, timezone: value.timezone }])
  if (value instanceof Float64Array) return marked('floats', [...value])
  if (Array.isArray(value)) return value.map(encode)
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, encode(each)]))
}

/** JSON that also carries Dates, Maps, Sets, Tags, Series and DataFrames from `prepareContext` to `apply`. */
export function writeContexts(contexts: unknown): string {
  return JSON.stringify(encode(contexts))
}

export function readContexts<Contexts>(text: string): Contexts {
  return JSON.parse(text, (_, value) => {
    const { content } = value ?? {}
    switch (isRecord(value) && value[KIND]) {
      case 'bigint':
        return BigInt(content)
      case 'number':
        return Number(content)
      case 'date':
        return new Date(content)
      case 'map':
        return new Map(content)
      case 'set':
        return new Set(content)
      case 'tag':
        return Object.assign(new Tag(content), content)
      case 'frame':
        return new DataFrame(content)
      case 'series':
        return new Series(content[0], content[1])
      case 'floats':
        return new Float64Array(content)
      default:
        return value
    }
  })
}

/** Whether JSON keeps `value` as it is, or as a Date's text. `depth` stops a cycle. */
function isPlain(value: unknown, depth = 0): boolean {
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean' || value === undefined
  if (value === null || value instanceof Date) return true
  const isContainer = Array.isArray(value) || (Object.getPrototypeOf(value) ?? Object.prototype) === Object.prototype
  return isContainer && depth < MAX_DEPTH && Object.values(value).every((held) => isPlain(held, depth + 1))
}

/** A copy of `value`, refusing what JSON would silently change. */
export function plainCopy(value: object, what: string, maxLength: number): Record<string, unknown> {
  if (!isPlain(value)) {
    const [key] = Object.entries(value).find(([, held]) => !isPlain(held, 1)) ?? ['its class']
    throw new TypeError(
      `${what} may hold only text, finite numbers, booleans, lists and plain objects; "${key}" does not`,
    )
  }
  const text = JSON.stringify(value)
  if (text.length > maxLength) throw new RangeError(`${what} may take up to ${maxLength} characters as JSON`)
  return JSON.parse(text)
}
