import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** The folder of the example project, which ships with the package. */
export const EXAMPLES = join(dirname(createRequire(import.meta.url).resolve('meterloom/package.json')), 'examples')
