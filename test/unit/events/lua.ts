import { toBytes, toText } from '../../../domain/events/messages.ts'
import { LuaRunner } from '../../../sandbox/events/runner.ts'

/** A real Lua process, which a test hands rules and events as the engine would. */
export class Lua {
  runner = new LuaRunner()
  variables = new Map()
  cache = new Map()
  #version = 0

  /** Each rule is its source, or its fields. Unless it says otherwise, it is triggered by the topic of its own name. */
  async load(rules, { modules = {}, parameters = {} } = {}) {
    const defaults = { max_exec_time: 1000, rule_log_severity: 'INFO', version: ++this.#version }
    this.program = {
      rules: Object.entries(rules).map(([id, rule]) => ({
        ...defaults,
        id,
        triggers: { 'on-publish': [id] },
        ...(typeof rule === 'string' ? { source: rule } : rule),
      })),
      modules: new Map(Object.entries(modules)),
      parameters,
    }
    return this.take([])
  }

  async take(events) {
    const all = { outputs: [], logs: [], stopped: {} }
    for (let rest = events, first = true; first || rest.length > 0; first = false) {
      const result = await this.runner.take({
        program: this.program,
        events: rest,
        memory: () => this,
        reader: () => null,
      })
      rest = rest.slice(result.consumed)
      for (const { rule, variables, stopped } of result.reports) {
        if (variables) this.variables.set(rule, variables)
        if (!stopped) continue
        all.stopped[rule] = stopped
        this.program = { ...this.program, rules: this.program.rules.filter(({ id }) => id !== rule) }
      }
      for (const [topic, payload] of result.cache)
        payload === null ? this.cache.delete(topic) : this.cache.set(topic, payload)
      all.outputs = all.outputs.concat(result.outputs.map(([, , topic, payload]) => [topic, toText(payload)]))
      all.logs = all.logs.concat(result.logs.map(([, , severity, text]) => `${severity} ${text}`))
    }
    return { ...all, values: all.outputs.map(([, payload]) => JSON.parse(payload)) }
  }

  send = (topic, ...texts) => this.take(texts.map((text) => ['MQTT', topic, toBytes(text)]))

  /** The value of a Lua expression, or else the error that it raised. */
  async evaluate(expression, fields = {}, data = null) {
    await this.load({ r: { source: `function rule() gwaPublish("out", ${expression}) end`, ...fields } })
    const { values, logs } = await this.send('r', JSON.stringify(data))
    return values.length > 0 ? values[0] : logs.join('\n')
  }
}
