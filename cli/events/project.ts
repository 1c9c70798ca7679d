import { existsSync } from 'node:fs'
import { basename, dirname, relative, resolve, sep } from 'node:path'
import { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { BLACKLIST, BUSINESS_PARAMETERS, EVENT_RULES, LUA_MODULES } from '../../domain/kinds.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { readDocument, readValue } from '../definitions/documents.ts'
import type { Entry } from '../definitions/project.ts'
import { readText } from '../files.ts'

/** Each after those that it needs, so that no rule runs before its parameters are there or while it is blacklisted. */
export const EVENT_KINDS = [LUA_MODULES, BUSINESS_PARAMETERS, BLACKLIST, EVENT_RULES].map(({ name }) => name)

const MANIFEST = /^(?:rules?[-_]manifest|event-rules)\.(?:json|ya?ml)$/
const PARAMETERS = /^business[-_]param(?:eter)?s\.(?:json|ya?ml)$/
const BLACKLIST_FILE = /^(?:rules?[-_]|event-)?blacklist\.(?:json|ya?ml)$/
const CONFIGURATION = 'gwa-rule-engine-config.json'
const DEFINES_RULE = /^\s*function\s+rule\s*\(/m

const fields = z.record(z.string(), z.unknown())
const configurationSchema = z.object({
  engine: z
    .object({
      manifest_file: z.string(),
      business_params_file: z.string(),
      blacklist_file: z.string(),
      max_exec_time: z.number(),
      rule_log_severity: z.string(),
    })
    .partial()
    .default({}),
})

export interface EventProject {
  entries: Entry[]
  /** The documents that were understood, by their full paths. */
  claimed: Set<string>
  /** Scripts that define a rule, but that no manifest names. */
  ignored: string[]
}

/** Beside the manifest; or, for a path of another machine or working folder, the one project file that ends alike. */
function locate(path: string, from: string, files: readonly string[]): string {
  const direct = resolve(dirname(from), path.replaceAll('\\', '/'))
  if (existsSync(direct)) return direct
  const parts = path.split(/[\\/]/).filter(Boolean)
  for (const index of parts.keys()) {
    const [found, ...others] = files.filter((file) => file.endsWith(sep + parts.slice(index).join(sep)))
    if (found && others.length === 0) return found
  }
  return direct
}

async function ruleEntry(
  id: string,
  body: Record<string, unknown>,
  from: string,
  files: readonly string[],
): Promise<Entry> {
  const { file: path, ...rest } = body
  if (path === undefined && 'source' in rest) return { kind: EVENT_RULES.name, id, body, file: from }
  if (typeof path !== 'string' || 'source' in rest)
    throw new Refusal(`${from}: ${id}: give the path of the Lua script as "file", or its text as "source"`)
  const file = locate(path, from, files)
  const source = await readText(file).catch((cause: unknown) => {
    throw new Refusal(`${from}: ${id}.file: ${messageOf(cause)}`, { cause })
  })
  return { kind: EVENT_RULES.name, id, body: { ...rest, source }, file }
}

/** `lib/units.lua` beside a manifest is the module `lib.units`. */
function moduleId(file: string, bases: readonly string[]): string {
  const [path = file] = bases
    .map((base) => relative(base, file))
    .filter((each) => !each.startsWith(`..${sep}`))
    .sort((a, b) => a.length - b.length)
  const parts = path.replace(/\.lua$/, '').split(sep)
  return parts.slice(parts.lastIndexOf(LUA_MODULES.name) + 1).join('.')
}

/** The event rules, Lua modules, business parameters and blacklist among the files of a project. */
export async function readEventProject(root: string, listed: readonly string[]): Promise<EventProject> {
  const files = listed.map((file) => resolve(file))
  const configuration = files.find((file) => basename(file) === CONFIGURATION)
  const { manifest_file, business_params_file, blacklist_file, ...defaults } = configuration
    ? parseOrRefuse(configurationSchema, await readDocument(configuration), configuration).engine
    : {}
  const named = (usual: RegExp, configured = ''): string[] =>
    files.filter((file) => usual.test(basename(file)) || basename(file) === basename(configured))
  const manifests = named(MANIFEST, manifest_file)
  const parameterFiles = named(PARAMETERS, business_params_file)
  const blacklists = named(BLACKLIST_FILE, blacklist_file)
  const claimed = new Set([...manifests, ...parameterFiles, ...blacklists, ...(configuration ? [configuration] : [])])
  const entries: Entry[] = []

  for (const file of manifests) {
    for (const [id, body] of Object.entries(
      parseOrRefuse(z.record(z.string(), fields), await readDocument(file), file),
    ))
      entries.push(await ruleEntry(id, { ...defaults, ...body }, file, files))
  }
  for (const file of files.filter((each) => basename(dirname(each)) === EVENT_RULES.name && !claimed.has(each))) {
    const [, id] = /^(.+)\.(?:json|ya?ml)$/.exec(basename(file)) ?? []
    if (!id) continue
    const body = await readDocument(file)
    entries.push(
      await ruleEntry(id, { ...defaults, ...(!('source' in body) && { file: `${id}.lua` }), ...body }, file, files),
    )
    claimed.add(file)
  }
  for (const file of parameterFiles)
    entries.push({ kind: BUSINESS_PARAMETERS.name, id: '', body: await readDocument(file), file })
  for (const file of blacklists) {
    const ids = parseOrRefuse(
      z.array(z.coerce.string(), 'must be a list of rule names'),
      (await readValue(file)) ?? [],
      file,
    )
    for (const id of new Set(ids)) entries.push({ kind: BLACKLIST.name, id, body: {}, file })
  }

  const ignored: string[] = []
  const scripts = new Set(entries.map(({ file }) => file))
  const bases = [resolve(root), ...manifests.map(dirname)]
  for (const file of files.filter((each) => each.endsWith('.lua') && !scripts.has(each))) {
    const source = await readText(file)
    if (DEFINES_RULE.test(source)) ignored.push(file)
    else entries.push({ kind: LUA_MODULES.name, id: moduleId(file, bases), body: { source }, file })
  }
  return { entries, claimed, ignored }
}
