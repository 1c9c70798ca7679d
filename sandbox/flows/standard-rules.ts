import { snakeCaseOf } from '../../domain/flows/names.ts'
import type { Parameters } from '../../domain/flows/parameters.ts'
import * as library from '../../rules/standard/library.ts'

export interface StandardRule {
  id: string
  description: string
  parameters: Parameters
}

/** The rules that every namespace has. A user's rule of the same id wins, so a new one here breaks no flow. */
export const standardRules: readonly StandardRule[] = Object.entries(library).map(([name, rule]) => ({
  id: snakeCaseOf(name),
  description: rule.description,
  parameters: rule.parameters,
}))

export function findStandardRule(id: string): StandardRule | undefined {
  return standardRules.find((rule) => rule.id === id)
}
