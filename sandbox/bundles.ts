import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** A path under dist/sandbox, whether this code runs from there or, in tests, from its source. */
export function builtPath(path: string): string {
  const root = dirname(createRequire(import.meta.url).resolve('meterloom/package.json'))
  return join(root, 'dist', 'sandbox', path)
}
