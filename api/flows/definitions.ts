import { ruleFinder } from '../../clickhouse/definitions/definitions.ts'
import type { FlowDefinition, RuleDefinition } from '../../domain/flows/definitions.ts'
import { CHANNELS, FLOWS, RULES } from '../../domain/kinds.ts'
import { buildProgram, checkRule } from '../../sandbox/flows/program.ts'
import type { Reference, Resource } from '../definitions/resource.ts'

export const rules: Resource<RuleDefinition> = {
  kind: RULES,
  tag: 'Rules',
  role: 'admin',
  async inspect({ services, namespace, id }, rule): Promise<Reference[]> {
    const findRule = ruleFinder(services.db, { namespace })
    const { imports } = await checkRule({ id, rule, findRule })
    const references: Reference[] = []
    for (const other of imports) if (await findRule(other)) references.push({ kind: RULES, id: other, field: 'source' })
    return references
  },
}

export const flows: Resource<FlowDefinition> = {
  kind: FLOWS,
  tag: 'Flows',
  role: 'write',
  async inspect({ services, namespace }, flow): Promise<Reference[]> {
    const program = await buildProgram({ flow, findRule: ruleFinder(services.db, { namespace }) })
    const channels = flow.sequences.flatMap((sequence, index) =>
      (['source', 'destination'] as const).flatMap((end) => {
        const id = sequence[end]
        return id ? [{ kind: CHANNELS, id, field: `sequences[${index}].${end}` }] : []
      }),
    )
    return [
      ...channels,
      ...program.ruleIds.map((id) => ({ kind: RULES, id, field: 'rule' })),
      ...program.references.channels.map((id) => ({ kind: CHANNELS, id, field: 'params' })),
      ...program.references.flows.map((id) => ({ kind: FLOWS, id, field: 'params' })),
    ]
  },
}
