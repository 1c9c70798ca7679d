import { messageOf, Refusal } from '../../domain/errors.ts'
import { classNameOf, snakeCaseOf } from '../../domain/flows/names.ts'
import type { Parameters } from '../../domain/flows/parameters.ts'
import { weekdaysWith } from '../../rules/standard/calendar.ts'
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

/** Refuses parameters that have the right types and still make no sense, such as a formula that does not parse. */
export function checkStandardParams(id: string, params: Record<string, unknown>, place: string): void {
  const rule = Object.entries(library).find(([name]) => name === classNameOf(id))?.[1]
  try {
    if (Array.isArray(params.holidays)) weekdaysWith(params.holidays)
    if (rule && 'check' in rule) rule.check(params)
  } catch (error) {
    throw new Refusal(`${place}: ${messageOf(error)}`)
  }
}
