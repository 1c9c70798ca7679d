import { readdir } from 'node:fs/promises'
import { basename, dirname, extname, join, relative, resolve, sep } from 'node:path'
import { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { EVENT_KINDS, readEventProject } from '../events/project.ts'
import { readText } from '../files.ts'
import { readDocument } from './documents.ts'

/** One definition in a project folder. */
export interface Entry {
  /** The path segment under /v1. */
  kind: string
  /** Empty for a kind of which there is only one. */
  id: string
  body: Record<string, unknown>
  file: string
}

export interface Project {
  /** In the order in which they are applied. */
  entries: Entry[]
  /** Files that look like definitions, but are in no place that says what kind. */
  ignored: string[]
}

/** By the name of their folder or file, each after those that it may refer to. */
const KINDS = new Map([
  ['channels', 'channels'],
  ['rules', 'rules'],
  ['flows', 'flows'],
  ['transformations', 'transformations'],
  ['maps', 'message-maps'],
  ['message-maps', 'message-maps'],
  ['datasources', 'datasources'],
  ['schedules', 'schedules'],
])

const DOCUMENT = /\.(?:ya?ml|json)$/
const RULE_SOURCE = /(?<!\.(?:d|test|spec))\.[jt]s$/

export async function listFiles(folder: string): Promise<string[]> {
  const found = await readdir(folder, { withFileTypes: true })
  const wanted = found.filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
  const nested = await Promise.all(
    wanted.map((each) => (each.isDirectory() ? listFiles(join(folder, each.name)) : [join(folder, each.name)])),
  )
  return nested.flat().sort()
}

/** `flows/clean.yaml` is the flow `clean`, and `flows.yaml` holds any number of flows under their ids. */
async function entriesOf(root: string, file: string): Promise<Entry[] | undefined> {
  const stem = basename(file, extname(file))
  const folders = relative(root, dirname(file)).split(sep).filter(Boolean)

  const kind = KINDS.get([basename(root), ...folders].findLast((name) => KINDS.has(name)) ?? '')
  if (kind === 'rules' && RULE_SOURCE.test(file))
    return [{ kind, id: stem, body: { source: await readText(file) }, file }]
  if (!DOCUMENT.test(file)) return []
  if (kind) return [{ kind, id: stem, body: await readDocument(file), file }]
  const listed = KINDS.get(stem)
  if (!listed) return /\.ya?ml$/.test(file) && !folders.includes('aggregations') ? undefined : []
  const bodies = parseOrRefuse(z.record(z.string(), z.record(z.string(), z.unknown())), await readDocument(file), file)
  return Object.entries(bodies).map(([id, body]) => ({ kind: listed, id, body, file }))
}

/** A rule's source and its parameters may be in two files; nothing else may be defined twice. */
function merge(entries: readonly Entry[]): Entry[] {
  const merged = new Map<string, Entry>()
  for (const entry of entries) {
    const key = `${entry.kind}/${entry.id}`
    const twin = merged.get(key)
    if (twin && (entry.kind !== 'rules' || Object.keys(entry.body).some((field) => field in twin.body))) {
      throw new Refusal(`${key} is defined twice: in ${twin.file} and in ${entry.file}`)
    }
    merged.set(key, {
      ...entry,
      ...(twin && 'source' in twin.body && { file: twin.file }),
      body: { ...twin?.body, ...entry.body },
    })
  }
  return [...merged.values()]
}

export async function readProject(root: string): Promise<Project> {
  const found = await listFiles(root).catch((cause: unknown) => {
    throw new Refusal(`cannot read the folder ${root}: ${messageOf(cause)}`, { cause })
  })
  // What scenario tests bring along is not part of the project.
  const files = found.filter((file) => !relative(root, dirname(file)).split(sep).includes('features'))
  const { claimed, ...project } = await readEventProject(root, files)
  for (const file of files.filter((each) => !claimed.has(resolve(each)))) {
    const entries = await entriesOf(root, file)
    if (entries) project.entries.push(...entries)
    else project.ignored.push(file)
  }
  if (project.entries.length === 0) {
    throw new Refusal(
      `${root} holds no definitions; put them in folders named ${[...KINDS.keys()].join(', ')}, or in a rule-manifest.json`,
    )
  }
  const order = [...KINDS.values(), ...EVENT_KINDS]
  return { ...project, entries: merge(project.entries).sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind)) }
}
