import { Refusal } from '../../domain/errors.ts'
import type { FlowDefinition, RuleDefinition } from '../../domain/flows/definitions.ts'
import { snakeCaseOf } from '../../domain/flows/names.ts'
import { type Parameters, resolveParameters } from '../../domain/flows/parameters.ts'
import type { Step } from '../../rules/framework/run.ts'
import { type FindRule, type RuleBase, RuleLinker, type RuleModule } from './modules.ts'
import { checkStandardParams, findStandardRule } from './standard-rules.ts'

export type { FindRule, RuleBase } from './modules.ts'
export { type StandardRule, standardRules } from './standard-rules.ts'

/** A flow with its rules compiled and its parameters checked. Plain JSON. */
export interface Program {
  steps: Step[]
  modules: RuleModule[]
  hasPrepare: boolean
  sourceChannels: string[]
  /** The users' rules that it uses, imported ones included. */
  ruleIds: string[]
  /** What its sequences and parameters name. The caller checks that they exist. */
  references: { flows: string[]; channels: string[] }
}

/** Checks a rule's syntax, class name, base class and imports, without running it. */
export async function checkRule(request: {
  id: string
  rule: RuleDefinition
  findRule: FindRule
}): Promise<{ base: RuleBase; imports: string[] }> {
  const { id, rule, findRule } = request
  const linked = await new RuleLinker(async (wanted) => (wanted === id ? rule : findRule(wanted))).link(id)
  if (!linked) throw new Refusal(`rule ${id} does not exist`)
  const imports = Object.values(linked.module.imports).filter((imported) => imported !== null)
  return { base: linked.base, imports: [...new Set(imports)] }
}

type FlowStep = FlowDefinition['sequences'][number]['rules'][number]

async function resolveStep(
  { rule, params }: FlowStep,
  linker: RuleLinker,
  place: string,
): Promise<{ declared: Parameters; params: Record<string, unknown> }> {
  const linked = await linker.link(rule)
  if (linked && linked.base !== 'AbstractRule') {
    throw new Refusal(`${place}: ${rule} is a transform rule, which belongs in a transformation`)
  }
  const found = linked?.definition ?? findStandardRule(rule)
  if (!found) throw new Refusal(`${place}: rule ${rule} does not exist`)
  const declared = found.parameters ?? {}
  const given = Object.entries(params ?? {}).map(([name, value]) => [linked ? name : snakeCaseOf(name), value])
  const resolved = resolveParameters(declared, Object.fromEntries(given), `${place}.params of ${rule}`)
  if (!linked) checkStandardParams(rule, resolved, `${place}.params of ${rule}`)
  return { declared, params: resolved }
}

/** Refuses a missing rule, wrong parameters, and a filter on a rule that has not run by then. */
export async function buildProgram({ flow, findRule }: { flow: FlowDefinition; findRule: FindRule }): Promise<Program> {
  const linker = new RuleLinker(findRule)
  const steps: Step[] = []
  const [sources, channels, flows] = [new Set<string>(), new Set<string>(), new Set<string>()]
  for (const [sequenceIndex, sequence] of flow.sequences.entries()) {
    const source = sequence.source ?? null
    const destination = sequence.destination ?? source
    if (source !== null) sources.add(source)
    for (const channel of [source, destination]) if (channel !== null) channels.add(channel)
    for (const [position, step] of sequence.rules.entries()) {
      const place = `sequences[${sequenceIndex}].rules[${position}]`
      const { rule, filter = [] } = step
      const { declared, params } = await resolveStep(step, linker, place)
      const absent = filter.find((id) => !steps.some((earlier) => earlier.rule === id))
      if (absent !== undefined) throw new Refusal(`${place}.filter: ${absent} is not an earlier rule of this flow`)
      for (const [name, value] of Object.entries(params)) {
        if (typeof value === 'string' && declared[name]?.type === 'flow') flows.add(value)
        if (typeof value === 'string' && declared[name]?.type === 'channel') channels.add(value)
      }
      steps.push({ rule, params, filter, sequenceIndex, source, destination })
    }
  }
  const { modules } = linker
  return {
    steps,
    modules,
    // No standard rule prepares anything.
    hasPrepare: modules.some(({ code }) => code.includes('prepareContext')),
    sourceChannels: [...sources],
    ruleIds: modules.map(({ id }) => id),
    references: { flows: [...flows], channels: [...channels] },
  }
}

export interface TransformRequest {
  /** The id of a user's AbstractTransformRule. */
  rule: string
  findRule: FindRule
  params?: Record<string, unknown> | undefined
}

/** Refuses a missing rule, one of the wrong base class, and wrong parameters. */
export async function buildTransform({
  rule,
  findRule,
  params,
}: TransformRequest): Promise<Pick<Program, 'steps' | 'modules'>> {
  const linker = new RuleLinker(findRule)
  const linked = await linker.link(rule)
  if (!linked) throw new Refusal(`rule ${rule} does not exist`)
  if (linked.base !== 'AbstractTransformRule') throw new Refusal(`rule ${rule} does not extend AbstractTransformRule`)
  const resolved = resolveParameters(linked.definition.parameters, params, `params of ${rule}`)
  const step = { rule, params: resolved, filter: [], sequenceIndex: 0, source: null, destination: null }
  return { steps: [step], modules: linker.modules }
}
