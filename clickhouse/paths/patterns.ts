import { SqlError } from '../../domain/paths/errors.ts'
import { datasourceOf, isWildcard, literalPart, type Path, textOf } from '../../domain/paths/paths.ts'
import { slicesOf } from '../connection/database.ts'
import type { Parameters } from '../connection/transport.ts'

const MAX_SHAPES = 200

export interface BoundSql {
  sql: string
  parameters: Parameters
}

/** Text that the id of every datasource that the patterns can reach starts with. */
export function datasourcePrefix(patterns: readonly Path[]): string {
  const prefixes = patterns.map((pattern) => {
    const device = literalPart(pattern.slice(0, -1))
    return device.length < 2 ? '' : datasourceOf(device)
  })
  const [first = '', last = ''] = [prefixes.sort()[0], prefixes.at(-1)]
  const [characters, others] = [[...first], [...last]]
  const differs = characters.findIndex((character, index) => character !== others[index])
  return differs < 0 ? first : characters.slice(0, differs).join('')
}

/**
 * `reachedAs` in SQL, on the columns `nodes` and `alias`. Patterns with the same wildcards in the same places share one
 * test, so that a thousand of them cost no more than one.
 */
export function matching(patterns: readonly Path[]): BoundSql {
  const shapes = new Map<string, { shape: Path; literals: string[] }>()
  for (const pattern of patterns) {
    const shape = pattern.map((node) => (isWildcard(node) ? node : ''))
    const entry = shapes.get(textOf(shape)) ?? { shape, literals: [] }
    shapes.set(textOf(shape), entry)
    entry.literals.push(textOf(pattern.filter((node) => !isWildcard(node))))
  }
  if (shapes.size > MAX_SHAPES) {
    throw new SqlError('tooLarge', `a statement may use wildcards in at most ${MAX_SHAPES} different ways`)
  }
  const parameters: Parameters = {}
  const tests = [...shapes.values()].map(({ shape, literals }, index) => {
    const lists = slicesOf(literals).map((slice, part) => {
      parameters[`literals${index}_${part}`] = slice
      return `{literals${index}_${part}:Array(String)}`
    })
    const starts = shape.flatMap((node, level) => {
      if (node.length < 2) return []
      parameters[`start${index}_${level}`] = node.slice(0, -1)
      return [`startsWith(replaceRegexpOne(nodes[${level + 1}], '^"', ''), {start${index}_${level}:String})`]
    })
    const nodes = shape.flatMap((node, level) => (node ? [] : [`nodes[${level + 1}]`]))
    const listed = (parts: string[]): string =>
      `(${lists.map((list) => `concatWithSeparator('.', ${parts}) IN ${list}`).join(' OR ')})`
    const byAlias = `length(nodes) = ${shape.length} AND alias != '' AND ${listed([...nodes.slice(0, -1), 'alias'])}`
    const named = shape.at(-1) || shape.length < 3 ? listed(nodes) : `(${listed(nodes)} OR (${byAlias}))`
    return shape.length === 1 ? 'true' : [`length(nodes) >= ${shape.length}`, ...starts, named].join(' AND ')
  })
  return { sql: `(${tests.join(' OR ') || 'false'})`, parameters }
}
