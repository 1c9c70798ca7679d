import type { RuleLogger } from '../../../rules/framework/logger.ts'
import type { LoadRule } from '../../../rules/framework/run.ts'
import type { Load } from '../protocol.ts'

/** A rule's compiled code. Each call evaluates it afresh. */
export type ModuleFactory = (
  module: { exports: object },
  require: (specifier: string) => unknown,
  console: RuleLogger,
  ownGlobalThis: object,
  global: object,
) => void

export interface Library {
  sdk: object
  globals: object
  /** By the id of each rule that the flow runs, standard or not. */
  exportNames: Map<string, string>
  modules: Map<string, Load['modules'][number] & { factory: ModuleFactory }>
}

/** Loads rules for one job, with their own module variables and their own `globalThis`. */
export function createLoader(library: Library, logger: RuleLogger, onLoad: (id: string) => void): LoadRule {
  const evaluated = new Map<string, { exports: object }>()
  const ownGlobal: object = Object.create(library.globals)

  const evaluate = (id: string | null): object => {
    const found = id === null ? undefined : library.modules.get(id)
    if (!found) return library.sdk
    const known = evaluated.get(found.id)
    if (known) return known.exports
    const module = { exports: {} }
    evaluated.set(found.id, module)
    const require = (specifier: string): object => {
      if (Object.hasOwn(found.imports, specifier)) return evaluate(found.imports[specifier] ?? null)
      throw new Error(`cannot import "${specifier}": a rule may import only meterloom/rules and rules, at its top`)
    }
    Reflect.apply(found.factory, undefined, [module, require, logger, ownGlobal, ownGlobal])
    return module.exports
  }

  return (id) => {
    onLoad(id)
    return Reflect.get(evaluate(id), library.exportNames.get(id) ?? '')
  }
}
