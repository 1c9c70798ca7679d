import { copyFile, readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { build } from 'esbuild'
import { builtPath } from '../bundles.ts'
import { CHILD_BUNDLE, WASM_FILE } from './protocol.ts'

const readLua = (name: string): Promise<string> => readFile(builtPath(`../../sandbox/events/lua/${name}.lua`), 'latin1')

/** Bundles the child into one file and puts the interpreter beside it: the only two that it may read. */
export async function buildLuaSandbox(): Promise<void> {
  const prelude = { json: await readLua('json'), library: await readLua('library'), gwa: await readLua('gwa') }
  await build({
    entryPoints: [builtPath('events/child.js')],
    outfile: builtPath(CHILD_BUNDLE),
    bundle: true,
    platform: 'node',
    define: { PRELUDE: JSON.stringify(prelude) },
  })
  await copyFile(createRequire(import.meta.url).resolve('wasmoon/dist/glue.wasm'), builtPath(WASM_FILE))
}
