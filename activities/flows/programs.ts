import type { Database } from '../../clickhouse/connection/database.ts'
import { getDefinition, lastChange, listDefinitions, ruleFinder } from '../../clickhouse/definitions/definitions.ts'
import { flowRunSchema } from '../../domain/flows/requests.ts'
import { FLOWS, RULES } from '../../domain/kinds.ts'
import { RecentlyUsed } from '../../domain/recently-used.ts'
import type { Run } from '../../domain/runs/run.ts'
import { buildProgram, type Program } from '../../sandbox/flows/program.ts'

/** The flow and rules that a run keeps to. */
export interface Pinned {
  flowId: string
  flowVersion: number
  /** Rules are read as of this version. */
  rulesAsOf: number
  /** The version of each of the users' rules that the flow runs. */
  ruleVersions: Record<string, number>
  hasPrepare: boolean
  byFilter: boolean
}

type Source = Pick<Pinned, 'flowId' | 'flowVersion' | 'rulesAsOf'>

interface Built {
  program: Program
  ruleVersions: Pinned['ruleVersions']
}

const PROGRAMS_KEPT = 100

/** Builds flows into programs, and keeps the most recently used. */
export class Programs {
  readonly #db: Database
  readonly #built = new RecentlyUsed<string, Built>(PROGRAMS_KEPT)

  constructor(db: Database) {
    this.#db = db
  }

  async pin({ namespace, version: asOf, request }: Run): Promise<Pinned> {
    const { flowId, filter } = flowRunSchema.parse(request)
    const [flow, rulesAsOf] = await Promise.all([
      getDefinition(this.#db, FLOWS, { namespace, id: flowId, asOf }),
      lastChange(this.#db, RULES, { namespace, asOf }),
    ])
    const source = { flowId, flowVersion: flow.version, rulesAsOf }
    const { program, ruleVersions } = await this.#load(namespace, source)
    return { ...source, ruleVersions, hasPrepare: program.hasPrepare, byFilter: filter !== undefined }
  }

  async programOf(namespace: string, pinned: Pinned): Promise<Program> {
    return (await this.#load(namespace, pinned)).program
  }

  async #load(namespace: string, source: Source): Promise<Built> {
    const key = JSON.stringify([namespace, source.flowId, source.flowVersion, source.rulesAsOf])
    return this.#built.get(key) ?? this.#built.set(key, await this.#build(namespace, source))
  }

  async #build(namespace: string, { flowId, flowVersion, rulesAsOf }: Source): Promise<Built> {
    const flow = await getDefinition(this.#db, FLOWS, { namespace, id: flowId, asOf: flowVersion })
    const scope = { namespace, asOf: rulesAsOf }
    const program = await buildProgram({ flow: flow.body, findRule: ruleFinder(this.#db, scope) })
    const rules = await listDefinitions(this.#db, RULES, { ...scope, ids: program.ruleIds })
    return { program, ruleVersions: Object.fromEntries(rules.map(({ id, version }) => [id, version])) }
  }
}
