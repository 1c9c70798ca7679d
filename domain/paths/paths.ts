/**
 * The nodes of a path from `root` down, each in its one spelling: bare where it can be, and else in double quotes.
 * In a pattern, a bare node that ends in `*` is a wildcard.
 */
export type Path = readonly string[]

/** The storage group of all datasources whose id is not a path in another group. */
export const METERS = 'root.meters'

// ClickHouse evaluates these patterns too, so they keep to what RE2 and JavaScript read alike.
export const BARE_CHARACTERS = 'A-Za-z0-9_:/@#$%&+\u2e80-\u9fff\\-'
export const BARE_NODE = `^[${BARE_CHARACTERS}]+$`
const ESCAPE = String.raw`\\["\\]`
const QUOTED_NODE = String.raw`"[${BARE_CHARACTERS}]*(?:[^${BARE_CHARACTERS}"\\]|${ESCAPE})(?:[^"\\]|${ESCAPE})*"`
export const NODE = `[${BARE_CHARACTERS}]+|${QUOTED_NODE}`
export const DEVICE_ID = String.raw`^root(?:\.(?:${NODE}))+$`

const bareNode = new RegExp(BARE_NODE)
const deviceId = new RegExp(DEVICE_ID)
const anyNode = new RegExp(NODE, 'g')

export function spell(name: string): string {
  return bareNode.test(name) ? name : `"${name.replace(/["\\]/g, '\\$&')}"`
}

export function nameOf(node: string): string {
  return node.startsWith('"') ? node.slice(1, -1).replace(/\\(.)/g, '$1') : node
}

export function textOf(path: Path): string {
  return path.join('.')
}

/** The reverse of `textOf`, for a path without wildcards. */
export function pathOf(text: string): Path {
  return text.match(anyNode) ?? []
}

export function isWildcard(node: string): boolean {
  return node.endsWith('*')
}

/** The nodes ahead of the first wildcard. */
export function literalPart(pattern: Path): Path {
  const wildcard = pattern.findIndex(isWildcard)
  return wildcard < 0 ? pattern : pattern.slice(0, wildcard)
}

/** Whether `path` is a node that `pattern` matches, or lies below one. */
export function covers(pattern: Path, path: Path): boolean {
  return (
    pattern.length <= path.length &&
    pattern.every((node, level) => {
      const other = path[level] ?? ''
      return isWildcard(node) ? other.replace(/^"/, '').startsWith(node.slice(0, -1)) : node === other
    })
  )
}

/** The text of `path` and of all its ancestors but `root`, from the top down. */
export function lineageOf(path: Path): string[] {
  return path.slice(1).map((_, level) => textOf(path.slice(0, level + 2)))
}

export function isUnderMeters(path: Path): boolean {
  return textOf(path.slice(0, 2)) === METERS
}

/** The id of the datasource behind a device. */
export function datasourceOf(device: Path): string {
  return isUnderMeters(device) ? nameOf(device[2] ?? '') : textOf(device)
}

/** The storage group that a datasource is in. */
export function groupOf(datasource: string, groups: { has(path: string): boolean }): string {
  return (deviceId.test(datasource) && lineageOf(pathOf(datasource)).find((path) => groups.has(path))) || METERS
}
