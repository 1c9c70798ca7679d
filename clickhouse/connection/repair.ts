import { readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'

async function childrenOf(folders: string[]): Promise<string[]> {
  const list = async (folder: string): Promise<string[]> =>
    (await readdir(folder).catch(() => [])).map((name) => join(folder, name))
  return (await Promise.all(folders.map(list))).flat()
}

/**
 * On a full disk ClickHouse keeps the record of a mutation that it could not write, and then cannot load that table
 * again. Every mutation of ours is either tried again or only frees space, so such a record can go.
 */
export async function dropCutOffMutations(folder: string): Promise<void> {
  const tables = await childrenOf(await childrenOf([join(folder, 'store')]))
  for (const path of (await childrenOf(tables)).filter((each) => /\/mutation_\d+\.txt$/.test(each))) {
    const text = await readFile(path, 'utf8').catch(() => undefined)
    if (text !== undefined && !/^commands: .*\n/m.test(text)) await rm(path, { force: true })
  }
}
