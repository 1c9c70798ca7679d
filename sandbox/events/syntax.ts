import { toText } from '../../domain/events/messages.ts'
import { luaText } from './host.ts'
import { Interpreter } from './interpreter.ts'

/** Finds syntax errors. It only compiles and runs nothing, so it needs no process of its own. */
export class LuaSyntax {
  #interpreter: Promise<Interpreter> | undefined

  /** Such as `line 3: 'end' expected near <eof>`. */
  async faultOf(source: string): Promise<string | undefined> {
    this.#interpreter ??= Interpreter.load()
    const interpreter = await this.#interpreter
    const state = interpreter.lua.luaL_newstate()
    const fault = interpreter.compile(state, luaText(source), '')
    interpreter.lua.lua_close(state)
    return fault && toText(fault.slice(0, 500)).replace(/^:(\d+):/, 'line $1:')
  }
}
