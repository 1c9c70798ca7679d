/** Whether a value from JSON is an object, as opposed to a list or a single value. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The value under a key that a user chose, who may have chosen `constructor`. */
export function entryOf<Value>(record: Readonly<Record<string, Value>> | undefined, key = ''): Value | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined
}
