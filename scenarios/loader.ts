import { readFile } from 'node:fs/promises'
import type { LoadHook, ResolveHook } from 'node:module'
import { transform } from 'esbuild'

/** Steps must register with the Cucumber that is running, whatever the user's folder has installed, if anything. */
export const resolve: ResolveHook = (specifier, context, next) =>
  /^(?:meterloom\/|@cucumber\/cucumber$)/.test(specifier)
    ? next(specifier, { ...context, parentURL: import.meta.url })
    : next(specifier, context)

/** Lets steps be written in TypeScript. */
export const load: LoadHook = async (url, context, next) => {
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context)
  const options = { loader: 'ts', format: 'esm', target: 'node20', sourcemap: 'inline', sourcefile: url } as const
  const { code } = await transform(await readFile(new URL(url), 'utf8'), options)
  return { format: 'module', source: code, shortCircuit: true }
}
