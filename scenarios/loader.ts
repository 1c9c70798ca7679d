import { statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import Module, { createRequire, type LoadHook, type ResolveHook, register } from 'node:module'
import { fileURLToPath } from 'node:url'
import { transform } from 'esbuild'

/** Steps must register with the Cucumber that is running, whatever the user's folder has installed, if anything. */
const PROVIDED = /^(?:meterloom\/|@cucumber\/cucumber$)/

/** The file that a relative import means, which TypeScript lets one write as `./sums` or as `./sums.js`. */
function completed(specifier: string, parent: string | undefined): string {
  if (!specifier.startsWith('.') || !parent?.startsWith('file:')) return specifier
  const endings = ['', '.ts', '.js', '/index.ts', '/index.js']
  const candidates = [...endings.map((ending) => specifier + ending), specifier.replace(/js$/, 'ts')]
  return candidates.find((each) => statSync(new URL(each, parent), { throwIfNoEntry: false })?.isFile()) ?? specifier
}

export const resolve: ResolveHook = (specifier, context, next) =>
  PROVIDED.test(specifier)
    ? next(specifier, { ...context, parentURL: import.meta.url })
    : next(completed(specifier, context.parentURL), context)

/** Lets steps be written in TypeScript. */
export const load: LoadHook = async (url, context, next) => {
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context)
  const options = { loader: 'ts', format: 'esm', target: 'node20', sourcemap: 'inline', sourcefile: url } as const
  const { code } = await transform(await readFile(new URL(url), 'utf8'), options)
  return { format: 'module', source: code, shortCircuit: true }
}

/** Puts the hooks above to work. They do not see `require`, for which Node 20 has no public hook. */
export function registerLoader(): void {
  register(import.meta.url)
  const resolveFilename = Reflect.get(Module, '_resolveFilename')
  const ours = new Module(import.meta.url)
  ours.filename = fileURLToPath(import.meta.url)
  ours.paths = createRequire(import.meta.url).resolve.paths('@cucumber/cucumber') ?? []
  Reflect.set(Module, '_resolveFilename', (request: string, parent: unknown, ...rest: unknown[]) =>
    resolveFilename.call(Module, request, PROVIDED.test(request) ? ours : parent, ...rest),
  )
}
