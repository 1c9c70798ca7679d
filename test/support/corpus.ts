import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'

const root = resolve(process.env.CORPUS_DIR ?? '../shared')

/** A path in the outside corpus, such as `data/nem12`. CORPUS_DIR is the folder that holds `data`, or `data` itself. */
export function corpusPath(path: string) {
  const found = [join(root, path), join(root, '..', path)].find((candidate) => existsSync(candidate))
  if (!found) throw new Error(`${path} is not in ${root}; set CORPUS_DIR to the folder that holds the corpus`)
  return found
}
