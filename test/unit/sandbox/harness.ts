import { afterAll } from 'vitest'
import { allocateReadings, QUALITIES, readingsBetween } from '../../../domain/readings/readings.ts'
import { ALL_TIME } from '../../../domain/time/instants.ts'
import { RuleSandbox } from '../../../sandbox/flows/pool.ts'
import { buildProgram } from '../../../sandbox/flows/program.ts'

export const START = Date.UTC(2024, 0, 1)
export const QUARTER = 900_000

/** Quarter-hours from START; null is a gap. */
export function quarters(values) {
  const present = values.flatMap((value, slot) => (value === null ? [] : [[slot, value]]))
  const readings = allocateReadings(present.length)
  readings.times.set(present.map(([slot]) => START + slot * QUARTER))
  readings.values.set(present.map(([, value]) => value))
  readings.lengths.fill(QUARTER)
  return readings
}

/** A write as `[slot, value, quality]` rows. */
export function rows({ readings }) {
  return Array.from(readings.times, (time, at) => [
    (time - START) / QUARTER,
    readings.values[at],
    QUALITIES[readings.qualities[at]] ?? 'removed',
  ])
}

export const IMPORTS =
  "import { AbstractRule, AbstractTransformRule, DataFrame, FlowCancelException, FlowStopException, RuleResult, Series, Tag } from 'meterloom/rules'"

/** The source of a rule whose `apply` has this body, which starts on line 3. */
export function applying(className, body) {
  return `${IMPORTS}\nexport class ${className} extends AbstractRule { async apply(params) {\n${body}\nreturn new RuleResult() } }`
}

export function finder(rules) {
  return async (id) => (typeof rules[id] === 'string' ? { source: rules[id] } : rules[id])
}

const interval = { unit: 'kWh', kind: 'interval', aggregation: 'sum' }
const setting = {
  namespace: 'default',
  runId: 'run',
  flowId: 'flow',
  flowTimestamp: Date.UTC(2025, 0, 1),
  userId: 'ada',
  classifiers: { raw: interval, clean: interval, other: interval },
}

/** A real sandbox for a test file, and a function that runs a flow in it over readings held in memory. */
export function useSandbox(options = {}) {
  const sandbox = new RuleSandbox({ processes: 1, ...options })
  afterAll(() => sandbox.close())

  async function run({ rules = {}, steps, sequences, stored = { m1: { raw: quarters([1, 2, 3]) } }, ...rest }) {
    const { ids = Object.keys(stored), range = ALL_TIME, tags = {}, onRead = () => {}, volume = 0, signal } = rest
    const names = steps ?? Object.keys(rules)
    const listed = names.map((step) => (typeof step === 'string' ? { rule: step } : step))
    const flow = { sequences: sequences ?? [{ source: 'raw', destination: 'clean', rules: listed }] }
    const program = await buildProgram({ flow, findRule: finder(rules) })
    const snapshot = (id) => ({
      id,
      name: id,
      description: '',
      timezone: 'Europe/Berlin',
      classifier: '',
      filter: null,
      channels: Object.keys(stored[id]).map((channel) => ({ id: channel, isSource: channel === 'raw' })),
      tags: tags[id] ?? [],
    })
    const read = (id, channels, within) =>
      Object.fromEntries(channels.map((name) => [name, readingsBetween(stored[id]?.[name] ?? quarters([]), within)]))
    const existing = (wanted) => wanted.filter((id) => id in stored).map(snapshot)
    const host = {
      findDatasources: async (wanted) => existing(wanted),
      countReadings: async () => volume,
      readSeries: async (request) => {
        await onRead(request)
        return read(request.datasource, request.channels, request.range)
      },
    }
    const targets = ids.map((id) => ({ datasource: snapshot(id), range, flowProperties: {} }))
    const preparations = program.hasPrepare ? await sandbox.prepare({ program, setting, targets, host, signal }) : []
    const prepared = targets.map((target, at) => ({
      ...target,
      preparation: preparations[at],
      preparedDatasources: existing(preparations[at]?.datasourceIds ?? []),
      volume: 0,
      readChannels: () => read(target.datasource.id, program.sourceChannels, range),
    }))
    const outcomes = new Map()
    await sandbox.apply({ program, setting, targets: prepared, host, signal }, async (some) => {
      for (const [target, outcome] of some) outcomes.set(target, outcome)
    })
    return prepared.map((target) => outcomes.get(target))
  }

  return { sandbox, run }
}
