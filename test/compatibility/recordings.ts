import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

export const ROOT = 'test/compatibility/fixtures'
export const NAMESPACE = 'recorded'

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))

/** One folder for each version that has been recorded. */
export const listRecordings = () =>
  readdirSync(ROOT, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => join(ROOT, name))
