import { askParent, sendNote, serveRequests } from '../process/serve.ts'
import { Dispatcher } from './dispatcher.ts'
import { Interpreter } from './interpreter.ts'
import type { Prelude } from './machine.ts'
import type { Answer, Turn } from './protocol.ts'

/** The files in lua/, put here by the build. */
declare const PRELUDE: Prelude

const isTurn = (request: unknown): request is Turn => request instanceof Object && 'events' in request
const isAnswer = (request: unknown): request is Answer =>
  request instanceof Object && ('json' in request || 'fault' in request)

async function main(): Promise<void> {
  process.env.TZ = 'UTC'
  const interpreter = await Interpreter.load(__filename.replace(/\.cjs$/, '.wasm'))
  const dispatcher = new Dispatcher(interpreter, PRELUDE, {
    note: sendNote,
    ask(question): Answer {
      const answer = askParent(question)
      if (!isAnswer(answer)) throw new Error('The parent sent no answer')
      return answer
    },
  })
  await serveRequests((request) => {
    if (!isTurn(request)) throw new Error('The parent sent no turn')
    return dispatcher.take(request)
  })
}

void main()
