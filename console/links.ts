export type Query = Record<string, string | number | boolean | null | undefined>

/** A path whose values are each one segment. Links in pages are relative to their namespace: path`runs/${id}`. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent))
}

/** Adds the parameters that have a value. */
export function withQuery(address: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => (value ?? '') !== '')
  const search = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]))
  return given.length > 0 ? `${address}?${search}` : address
}

export const rootOf = (namespace: string): string => path`/console/${namespace}/`
