import type { FlowSetting } from '../../../domain/flows/execution.ts'
import { createLogger, describeValue } from '../../../rules/framework/logger.ts'
import { RuleResult } from '../../../rules/framework/result.ts'
import { applyFlow, type LoadRule, prepareFlow, type Step } from '../../../rules/framework/run.ts'
import type { RuleHost } from '../../../rules/framework/services.ts'
import { RunState } from '../../../rules/framework/state.ts'
import { AbstractTransformRule } from '../../../rules/framework/transform-rule.ts'
import type { Columns } from '../../../rules/series/columns.ts'
import type { Answer, PackedChannels, Question, Task } from '../protocol.ts'
import { type Packet, PacketWriter, unpackColumns } from '../wire.ts'
import { createLoader, type Library } from './loader.ts'

export interface JobOptions {
  library: Library
  steps: Step[]
  setting: FlowSetting | undefined
  /** Tells the parent at once, in case the job is killed. */
  note(note: object): void
}

function unpackChannels(channels: PackedChannels, numbers: Float64Array): Record<string, Columns<unknown>> {
  const entries = Object.entries(channels).map(([channel, packed]) => {
    const columns = unpackColumns(numbers, packed)
    const values = packed.texts?.map((text, at) => (Number.isNaN(columns.values[at]) ? text : columns.values[at]))
    return [channel, values ? { ...columns, values } : columns]
  })
  return Object.fromEntries(entries)
}

function isTransformClass(value: unknown): value is new () => AbstractTransformRule {
  return typeof value === 'function' && value.prototype instanceof AbstractTransformRule
}

async function transform(values: readonly string[], step: Step | undefined, load: LoadRule): Promise<object> {
  const results: unknown[] = []
  try {
    const Rule = step && load(step.rule)
    if (!step || !isTransformClass(Rule)) throw new TypeError('the class does not extend AbstractTransformRule')
    for (const value of values) {
      const returned = new Rule().apply(value, step.params)
      const result: unknown = (typeof returned === 'object' && returned !== null ? await returned : returned) ?? null
      const isScalar =
        typeof result === 'number' ? Number.isFinite(result) : ['string', 'boolean'].includes(typeof result)
      if (!isScalar && result !== null) {
        const what = result instanceof RuleResult ? 'a RuleResult' : String(result)
        throw new TypeError(`apply must return text, a finite number, a boolean or null, not ${what}`)
      }
      results.push(result)
    }
    return { status: 'succeeded', values: results }
  } catch (error) {
    const origin = { rule: step?.rule, stack: error instanceof Error ? describeValue(error.stack) : '' }
    return { status: 'failed', message: describeValue(error), origin, values: results }
  }
}

/** One task in a realm, from its start, through its questions to the host, to its result. */
export class Job {
  readonly #options: JobOptions
  #asked: { question: Question; settle(answer: Answer, numbers: Float64Array): void }[] = []
  #result: Packet | undefined
  #failed = false
  #rule = ''

  constructor(options: JobOptions) {
    this.#options = options
  }

  start(task: Task, numbers: Float64Array): void {
    this.#run(task, numbers).then(
      (result) => {
        this.#result = result
      },
      (error) => {
        this.#result = this.#fault(describeValue(error))
      },
    )
  }

  resume(answers: readonly Answer[], numbers: Float64Array): void {
    const asked = this.#asked
    this.#asked = []
    for (const [position, answer] of answers.entries()) asked[position]?.settle(answer, numbers)
  }

  /** What to tell the parent now that the job can get no further, and whether that is its last word. */
  report(hasStrayRejection: boolean): { packet: Packet; ended: boolean } {
    const questions = this.#asked.map(({ question }) => question)
    const ended = (packet: Packet): { packet: Packet; ended: boolean } => ({ packet, ended: true })
    if (this.#result && this.#failed) return ended(this.#result)
    if (hasStrayRejection)
      return ended(this.#fault('a promise was rejected that nothing awaited: is an await missing?'))
    if (questions.length === 0)
      return ended(this.#result ?? this.#fault('it waits for a promise that can never settle'))
    if (this.#result) return ended(this.#fault('the flow ended while a read was under way: is an await missing?'))
    return { packet: new PacketWriter().finish({ questions }), ended: false }
  }

  #fault(message: string): Packet {
    return new PacketWriter().finish({ fault: message, rule: this.#rule })
  }

  async #run(task: Task, numbers: Float64Array): Promise<Packet> {
    const { library, steps, setting, note } = this.#options
    const writer = new PacketWriter()
    let announced = ''
    const onLoad = (rule: string): void => {
      this.#rule = rule
      // Only users' rules are likely to be killed, and a note costs a system call.
      const blamed = library.modules.has(rule) || announced !== '' ? rule : ''
      if (blamed !== announced) note({ rule })
      announced = blamed
    }
    if (task.kind === 'transform') {
      const load = createLoader(
        library,
        createLogger(() => {}),
        onLoad,
      )
      return writer.finish({ result: await transform(task.values, steps[0], load) })
    }
    if (!setting) throw new TypeError('no flow is loaded')
    const target = { ...task.target, channelData: unpackChannels(task.channelData, numbers) }
    const run = new RunState({ setting, target, host: this.#host(), onLog: (log) => note({ log }) })
    const load = createLoader(library, run.logger, onLoad)
    const result = await (task.kind === 'prepare' ? prepareFlow : applyFlow)(run, steps, load)
    this.#failed = result.status === 'failed' || result.status === 'cancelled'
    if (!('effects' in result)) return writer.finish({ result })
    const series = result.effects.series.map(({ columns, ...key }) => ({
      ...key,
      packed: writer.add(columns, columns.attributes),
    }))
    return writer.finish({ result: { ...result, effects: { ...result.effects, series } } })
  }

  #host(): RuleHost {
    const ask = <Value>(question: Question, read: (answer: Answer, numbers: Float64Array) => Value): Promise<Value> => {
      // Made now, so that its stack holds the line that asked.
      const refusal = new Error()
      return new Promise((resolve, reject) => {
        this.#asked.push({
          question,
          settle: (answer, numbers) =>
            answer.refusal === undefined
              ? resolve(read(answer, numbers))
              : reject(Object.assign(refusal, { message: answer.refusal })),
        })
      })
    }
    return {
      readSeries: (request) =>
        ask({ kind: 'series', ...request }, ({ channels = {} }, numbers) => unpackChannels(channels, numbers)),
      findDatasource: (id) => ask({ kind: 'datasource', id }, ({ datasource }) => datasource),
    }
  }
}
