import { build } from 'esbuild'
import { builtPath } from '../bundles.ts'
import { CAPTURE_GLOBALS, CHILD_BUNDLE } from './protocol.ts'

/** Bundles the child into one file, the only one that it may read. */
export async function buildRuleSandbox(): Promise<void> {
  const realm = await build({
    entryPoints: [builtPath('flows/realm/main.js')],
    bundle: true,
    write: false,
    format: 'iife',
    globalName: 'realm',
    target: 'es2022',
    banner: { js: `(function(){"use strict";${CAPTURE_GLOBALS}` },
    footer: { js: 'return realm.createRealm})()' },
  })
  await build({
    entryPoints: [builtPath('flows/child.js')],
    outfile: builtPath(CHILD_BUNDLE),
    bundle: true,
    platform: 'node',
    // vm2's optional compilers.
    external: ['coffee-script', 'typescript'],
    define: { REALM_CODE: JSON.stringify(realm.outputFiles[0]?.text) },
  })
}
