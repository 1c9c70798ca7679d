import { type Transformation, transformRulesOf } from '../../domain/ingestion/transformation.ts'
import { FLOWS, RULES, TRANSFORMATIONS } from '../../domain/kinds.ts'
import type { Reference, Resource } from '../definitions/resource.ts'

export const transformations: Resource<Transformation> = {
  kind: TRANSFORMATIONS,
  tag: 'Transformations',
  role: 'write',
  inspect: async (_, transformation): Promise<Reference[]> => [
    ...(transformation.flow ? [{ kind: FLOWS, id: transformation.flow, field: 'flow' }] : []),
    ...transformRulesOf(transformation).map((id) => ({ kind: RULES, id, field: 'rules' })),
  ],
}
