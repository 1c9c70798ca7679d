import { realpathSync } from 'node:fs'
import { builtPath } from '../bundles.ts'
import { SandboxFailure, SandboxProcess } from '../process/process.ts'
import {
  type Answer,
  type Ban,
  CHILD_BUNDLE,
  type ChildReply,
  type Memory,
  noteSchema,
  type Program,
  type Question,
  type RuleEvent,
  replySchema,
  type Turn,
  type TurnResult,
  WASM_FILE,
} from './protocol.ts'

const PROCESS_MEMORY_MB = 768

// Compiling Lua in full at the start keeps the compiler's time from being charged to a rule.
const NODE_FLAGS = ['--no-liftoff', '--no-wasm-lazy-compilation']

export interface TurnRequest {
  /** The same object for as long as nothing in it changes. */
  program: Program
  events: RuleEvent[]
  /** As of the last turn. */
  memory(): Memory
  /** Makes the function that answers `gwaGet` in one try at the turn. */
  reader(): (question: Question) => Promise<Answer>
}

/** The child stops a slow rule itself. This is for one that is stuck where it cannot, as in a pattern match. */
function patienceFor({ rules }: Program): number {
  return 3000 + 4 * rules.reduce((longest, rule) => Math.max(longest, rule.max_exec_time), 0)
}

/** Runs the event rules of one namespace in a child process, which is replaced when a rule takes it down. */
export class LuaRunner {
  #child: SandboxProcess | undefined
  #program: Program | undefined

  /**
   * A turn that takes the process down is tried again in a new one, which names each rule before it runs it, and then
   * once more without the rule that was named last. Nothing of a failed try is kept.
   */
  async take(request: TurnRequest): Promise<TurnResult> {
    const bans: Ban[] = []
    for (let careful = false; ; careful = true) {
      let suspect: Omit<Ban, 'reason'> | undefined
      try {
        const reply = await this.#converse(request, { bans, careful }, (note) => {
          suspect = noteSchema.parse(note)
        })
        if (reply.type === 'result') return reply
        bans.push({ rule: reply.rule, event: -1, reason: reply.reason })
      } catch (error) {
        if (!(error instanceof SandboxFailure) || error.kind === 'interrupted' || (careful && !suspect)) throw error
        if (suspect) {
          const { rule, event } = suspect
          const isRepeat = bans.some((ban) => ban.rule === rule)
          if (bans.some((ban) => ban.rule === rule && ban.event === -1)) throw error
          bans.push({ rule, event: isRepeat ? -1 : event, reason: reasonOf(error, request.program, rule) })
        }
      }
      await this.close()
    }
  }

  async close(): Promise<void> {
    const child = this.#child
    this.#child = undefined
    this.#program = undefined
    await child?.close()
  }

  async #converse(
    { program, events, memory, reader }: TurnRequest,
    caution: Pick<Turn, 'bans' | 'careful'>,
    onNote: (note: unknown) => void,
  ): Promise<Extract<ChildReply, { type: 'result' | 'unsaved' }>> {
    if (!this.#child?.alive) await this.close()
    const turn: Turn = { events, ...caution }
    if (program !== this.#program) {
      const { variables, cache } = memory()
      Object.assign(turn, { program, variables }, this.#child ? {} : { cache })
    }
    const timeoutMs = Math.max(patienceFor(program), patienceFor(this.#program ?? program))
    this.#program = program
    this.#child ??= new SandboxProcess({
      script: builtPath(CHILD_BUNDLE),
      readable: [realpathSync(builtPath(WASM_FILE))],
      memoryMb: PROCESS_MEMORY_MB,
      nodeFlags: NODE_FLAGS,
    })
    const child = this.#child
    const read = reader()
    for (let message: Turn | Answer = turn; ; ) {
      const reply: ChildReply = replySchema.parse((await child.request(message, { timeoutMs, onNote })).value)
      if (reply.type === 'result' || reply.type === 'unsaved') return reply
      message = reply.type === 'get' ? await read(reply) : { json: '' }
    }
  }
}

function reasonOf({ kind, message }: SandboxFailure, { rules }: Program, rule: string): string {
  if (kind === 'memory') return 'it ran the Lua process out of memory'
  if (kind !== 'timeout') return `it crashed the Lua process: ${message.slice(0, 300)}`
  const limit = rules.find(({ id }) => id === rule)?.max_exec_time
  return `it ran for longer than its max_exec_time${limit ? ` of ${limit} ms` : ''}, and had to be killed`
}
