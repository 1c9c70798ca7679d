import { Refusal } from '../../domain/errors.ts'
import type { RuleDefinition } from '../../domain/flows/definitions.ts'
import * as sdk from '../../rules/index.ts'
import { type CompiledRule, compileRule, type Imported, SDK } from './compile.ts'
import { findStandardRule } from './standard-rules.ts'

export type FindRule = (id: string) => Promise<RuleDefinition | undefined>

export type RuleBase = 'AbstractRule' | 'AbstractTransformRule'

/** A user's rule, as the sandbox loads it. */
export interface RuleModule {
  id: string
  code: string
  sourceMap: string
  exportName: string
  /** By import specifier, the id of a user's rule; null for the SDK, which holds the standard rules too. */
  imports: Record<string, string | null>
}

export interface LinkedRule {
  module: RuleModule
  definition: RuleDefinition
  base: RuleBase
  compiled: CompiledRule
}

/** `other_rule`, `./other_rule.ts` and `meterloom/rules/other_rule` all name the rule `other_rule`. */
function ruleIdOf(specifier: string): string {
  return specifier.replace(/^(\.\/|(meterloom\/)?rules\/)/, '').replace(/\.[jt]s$/, '')
}

function sdkBase(name: string): RuleBase | undefined {
  const exported: unknown = Reflect.get(sdk, name)
  if (exported === sdk.AbstractTransformRule) return 'AbstractTransformRule'
  const isRule = typeof exported === 'function' && exported.prototype instanceof sdk.AbstractRule
  return isRule || exported === sdk.AbstractRule ? 'AbstractRule' : undefined
}

/** Compiles users' rules together with all that they import. */
export class RuleLinker {
  readonly #findRule: FindRule
  readonly #linked = new Map<string, LinkedRule>()

  constructor(findRule: FindRule) {
    this.#findRule = findRule
  }

  get modules(): RuleModule[] {
    return [...this.#linked.values()].map(({ module }) => module)
  }

  /** Undefined if no user's rule has this id. */
  async link(id: string, importers: readonly string[] = []): Promise<LinkedRule | undefined> {
    if (importers.includes(id)) {
      throw new Refusal(
        `rules import each other in a cycle: ${[...importers.slice(importers.indexOf(id)), id].join(' → ')}`,
      )
    }
    const known = this.#linked.get(id)
    if (known) return known
    const definition = await this.#findRule(id)
    if (!definition) return undefined
    const compiled = await compileRule(id, definition.source)
    const imports: [string, string | null][] = []
    for (const [specifier, names] of compiled.imports) {
      imports.push([specifier, await this.#linkImport(specifier, names, [...importers, id])])
    }
    const { code, sourceMap, exportName } = compiled
    const module = { id, code, sourceMap, exportName, imports: Object.fromEntries(imports) }
    const base = this.#baseOf(module, compiled.ancestorOf(exportName))
    if (!base)
      throw new Refusal(`rule ${id}: its class must extend AbstractRule, AbstractTransformRule or another rule`)
    const linked = { module, definition, base, compiled }
    this.#linked.set(id, linked)
    return linked
  }

  async #linkImport(specifier: string, names: string[], importers: string[]): Promise<string | null> {
    const place = `rule ${importers.at(-1)}`
    const id = ruleIdOf(specifier)
    const linked = specifier === SDK ? undefined : await this.link(id, importers)
    if (!linked && specifier !== SDK && !findStandardRule(id)) {
      throw new Refusal(`${place}: cannot import "${specifier}": a rule may import only ${SDK} and rules that exist`)
    }
    const exported = linked?.compiled.exports ?? Object.keys(sdk)
    const unknown = names.find((name) => name !== '*' && !exported.includes(name) && !exported.includes('*'))
    if (unknown) throw new Refusal(`${place}: "${specifier}" does not export ${unknown}`)
    return linked ? id : null
  }

  #baseOf(module: RuleModule, ancestor: Imported | undefined): RuleBase | undefined {
    if (!ancestor) return undefined
    const parent = this.#linked.get(module.imports[ancestor.from] ?? '')
    return parent ? this.#baseOf(parent.module, parent.compiled.ancestorOf(ancestor.name)) : sdkBase(ancestor.name)
  }
}
