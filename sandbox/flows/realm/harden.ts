const REMOVED_GLOBALS = ['Atomics', 'Buffer', 'GLOBAL', 'SharedArrayBuffer', 'WebAssembly', 'console', 'root']

/** Names that code commonly assigns to its own objects, which a frozen prototype would otherwise forbid. */
const OVERRIDABLE: [object, string[]][] = [
  [Object.prototype, ['toString', 'valueOf', 'toLocaleString', 'hasOwnProperty']],
  ...[Error, TypeError, RangeError, SyntaxError, ReferenceError].map(({ prototype }): [object, string[]] => [
    prototype,
    ['name', 'message', 'toString'],
  ]),
]

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype)

// With Object.freeze on any prototype of a typed array, V8 makes every write to one thirty times slower.
function freeze(value: object): void {
  if (value !== Object.prototype && value !== TYPED_ARRAY && Object.getPrototypeOf(value) !== TYPED_ARRAY) {
    Object.freeze(value)
    return
  }
  Object.preventExtensions(value)
  for (const key of Reflect.ownKeys(value)) {
    const isData = 'value' in (Object.getOwnPropertyDescriptor(value, key) ?? {})
    Object.defineProperty(value, key, { configurable: false, ...(isData && { writable: false }) })
  }
}

/** Freezes `value` and all that can be reached from it. */
export function deepFreeze<Value>(value: Value, seen = new Set<unknown>()): Value {
  if ((typeof value !== 'object' && typeof value !== 'function') || value === null || seen.has(value)) return value
  seen.add(value)
  freeze(value)
  deepFreeze(Object.getPrototypeOf(value), seen)
  for (const key of Reflect.ownKeys(value)) {
    const { value: held, get, set } = Object.getOwnPropertyDescriptor(value, key) ?? {}
    for (const reachable of [held, get, set]) deepFreeze(reachable, seen)
  }
  return value
}

/** Returns the value that it hides behind an accessor, which must be frozen too. */
function allowOverride(prototype: object, key: string): unknown {
  const inherited: unknown = Reflect.get(prototype, key)
  Object.defineProperty(prototype, key, {
    get: () => inherited,
    set(this: object, value: unknown): void {
      Object.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true })
    },
  })
  return inherited
}

/** Prototypes that no global leads to, but syntax or a method does. */
function hiddenIntrinsics(): unknown[] {
  const segments = new Intl.Segmenter().segment('')
  return [
    ...[[], new Map(), new Set(), '', segments].map((iterable) => iterable[Symbol.iterator]()),
    segments,
    ''.matchAll(/./g),
    function* () {},
    async () => {},
    async function* () {},
    (async () => {})(),
  ].map(Object.getPrototypeOf)
}

/**
 * Leaves the realm with nothing that one run could change for the next, which costs far less than a realm for each.
 * A realm's global object cannot be frozen, so it is put out of reach: `globalThis` becomes a frozen copy of it.
 */
export function hardenRealm(shared: object): object {
  const realGlobal = globalThis
  for (const name of REMOVED_GLOBALS) Reflect.deleteProperty(realGlobal, name)
  // RegExp.$1 and its kin remember the last match.
  for (const key of Object.getOwnPropertyNames(RegExp)) {
    if (Object.getOwnPropertyDescriptor(RegExp, key)?.get) Reflect.deleteProperty(RegExp, key)
  }
  const overridden = OVERRIDABLE.flatMap(([prototype, keys]) => keys.map((key) => allowOverride(prototype, key)))
  const globals = {}
  for (const name of Object.getOwnPropertyNames(realGlobal)) {
    const held: unknown = Reflect.get(realGlobal, name)
    const value = held === realGlobal ? globals : held
    Object.defineProperty(globals, name, { value })
    Reflect.defineProperty(realGlobal, name, { value, writable: false, configurable: false })
  }
  deepFreeze([globals, shared, overridden, hiddenIntrinsics()])
  return globals
}
