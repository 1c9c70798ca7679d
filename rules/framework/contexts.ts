import { DataFrame } from '../series/frame.ts'
import { isRecord } from '../series/input.ts'
import { Series } from '../series/series.ts'
import { Tag } from './tag.ts'

const KIND = '$meterloom'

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

/** Refuses what JSON would silently change. A Date becomes its text. */
export function plainCopy(value: object, what: string, maxLength: number): Record<string, unknown> {
  const text = JSON.stringify(value, function (this: Record<string, unknown>, key, written: unknown) {
    const held = this[key]
    const isPlain =
      typeof held === 'object' && held !== null
        ? Array.isArray(held) || held instanceof Date || [Object.prototype, null].includes(Object.getPrototypeOf(held))
        : !['function', 'symbol', 'bigint'].includes(typeof held) && (typeof held !== 'number' || Number.isFinite(held))
    if (isPlain) return written
    throw new TypeError(
      `${what} may hold only text, finite numbers, booleans, lists and plain objects; "${key}" does not`,
    )
  })
  if (text.length > maxLength) throw new RangeError(`${what} may take up to ${maxLength} characters as JSON`)
  return JSON.parse(text)
}
