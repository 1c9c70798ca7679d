import { LuaType, LuaWasm } from 'wasmoon'
import type { Bytes } from '../../domain/events/messages.ts'

/** What crosses between Lua and the host. Tables never do. */
export type LuaValue = Bytes | number | boolean | undefined
export type HostFunction = (...args: LuaValue[]) => LuaValue | LuaValue[]

type CFunction = (...args: number[]) => number

// wasmoon's own wrappers take ten times as long and cut strings at a NUL, so the C interface is called directly.
const C_FUNCTIONS = [
  '_lua_error',
  '_lua_getfield',
  '_lua_gettop',
  '_lua_pcallk',
  '_lua_pushboolean',
  '_lua_pushlstring',
  '_lua_pushnil',
  '_lua_pushnumber',
  '_lua_sethook',
  '_lua_settop',
  '_lua_toboolean',
  '_lua_tolstring',
  '_lua_tonumberx',
  '_lua_type',
  '_luaL_loadbufferx',
  '_malloc',
  '_realloc',
  '_free',
] as const

interface Exports extends Record<(typeof C_FUNCTIONS)[number], CFunction> {
  HEAPU8: Uint8Array
  addFunction(callback: (...args: number[]) => unknown, signature: string): number
}

function hasExports(module: object): module is Exports {
  return C_FUNCTIONS.every((name) => name in module)
}

/** Lua 5.4 in WebAssembly, and the way to move values in and out of its memory. */
export class Interpreter {
  readonly lua: LuaWasm
  readonly c: Exports
  readonly #lengthCell: number
  readonly #names = new Map<string, number>()
  #heap: Buffer = Buffer.alloc(0)

  private constructor(lua: LuaWasm, exports: Exports) {
    this.lua = lua
    this.c = exports
    this.#lengthCell = exports._malloc(4)
  }

  static async load(wasmFile?: string): Promise<Interpreter> {
    const lua = await LuaWasm.initialize(wasmFile)
    const module: object = lua.module
    if (!hasExports(module)) throw new Error('This build of wasmoon lacks the C interface of Lua')
    return new Interpreter(lua, module)
  }

  /** A C string that lives as long as the interpreter. */
  name(text: string): number {
    const pointer = this.#names.get(text) ?? this.#copyIn(`${text}\0`)
    this.#names.set(text, pointer)
    return pointer
  }

  push(state: number, value: LuaValue): void {
    const { c } = this
    if (typeof value === 'number') c._lua_pushnumber(state, value)
    else if (typeof value === 'boolean') c._lua_pushboolean(state, Number(value))
    else if (value === undefined) c._lua_pushnil(state)
    else {
      const pointer = this.#copyIn(value)
      try {
        c._lua_pushlstring(state, pointer, value.length)
      } finally {
        c._free(pointer)
      }
    }
  }

  read(state: number, index: number): LuaValue {
    const { c } = this
    const type = c._lua_type(state, index)
    if (type === LuaType.Number) return c._lua_tonumberx(state, index, 0)
    if (type === LuaType.Boolean) return c._lua_toboolean(state, index) !== 0
    if (type !== LuaType.String) return undefined
    const start = c._lua_tolstring(state, index, this.#lengthCell) >>> 0
    const heap = this.#memory()
    return heap.toString('latin1', start, start + heap.readUInt32LE(this.#lengthCell))
  }

  /** Pushes the compiled text as a function, or pushes nothing and returns the syntax error. */
  compile(state: number, source: Bytes, name: string): Bytes | undefined {
    const pointer = this.#copyIn(source)
    const status = this.c._luaL_loadbufferx(state, pointer, source.length, this.name(`=${name}`), this.name('t'))
    this.c._free(pointer)
    if (status === 0) return undefined
    const fault = String(this.read(state, -1))
    this.c._lua_settop(state, -2)
    return fault
  }

  /** The address of a C function that calls `callback`. */
  wrap(callback: HostFunction): number {
    const { c } = this
    return c.addFunction((state: number) => {
      const args: LuaValue[] = []
      for (let index = 1, count = c._lua_gettop(state); index <= count; index++) args.push(this.read(state, index))
      const result = callback(...args)
      const results = Array.isArray(result) ? result : [result]
      for (const value of results) this.push(state, value)
      return results.length
    }, 'ii')
  }

  #copyIn(bytes: Bytes): number {
    const pointer = this.c._malloc(bytes.length + 1) >>> 0
    if (pointer === 0) throw new RangeError('out of memory')
    this.#memory().write(bytes, pointer, 'latin1')
    return pointer
  }

  // Growing the memory leaves older views of it empty.
  #memory(): Buffer {
    if (this.#heap.length === 0) this.#heap = Buffer.from(this.c.HEAPU8.buffer)
    return this.#heap
  }
}
