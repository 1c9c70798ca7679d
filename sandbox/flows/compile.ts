import { type ClassDeclaration, type ClassExpression, type Expression, parse, type Program as Syntax } from 'acorn'
import type { Message, TransformOptions } from 'esbuild'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { classNameOf } from '../../domain/flows/names.ts'
import { transformSource } from './transform.ts'

export const SDK = 'meterloom/rules'

/** A name that another module exports. */
export interface Imported {
  from: string
  name: string
}

/** A rule's source, read and compiled but never run. */
export interface CompiledRule {
  /** CommonJS. */
  code: string
  sourceMap: string
  /** By import specifier, the names taken from it. */
  imports: Map<string, string[]>
  /** `*` stands for all that another module exports. */
  exports: string[]
  /** The name under which the rule's class is exported. */
  exportName: string
  /** Follows an exported class up to the first ancestor that is imported. */
  ancestorOf(exportName: string): Imported | undefined
}

function isBuildFailure(error: unknown): error is { errors: Message[] } {
  return error instanceof Error && 'errors' in error && Array.isArray(error.errors)
}

async function compile(id: string, source: string, options: TransformOptions): Promise<{ code: string; map: string }> {
  try {
    return await transformSource(source, {
      loader: 'ts',
      target: 'es2022',
      supported: { 'dynamic-import': false },
      ...options,
    })
  } catch (error) {
    const first = isBuildFailure(error) ? error.errors[0] : undefined
    if (!first) throw error
    const place = first.location ? `, line ${first.location.line}, column ${first.location.column + 1}` : ''
    throw new Refusal(`rule ${id}${place}: syntax error: ${first.text}`)
  }
}

interface Outline {
  imports: Map<string, string[]>
  /** By local name. */
  bindings: Map<string, Imported | Expression | ClassDeclaration>
  /** The local name of each export. */
  exports: Map<string, string>
}

function outline({ body }: Syntax): Outline {
  const found: Outline = { imports: new Map(), bindings: new Map(), exports: new Map() }
  const nameOf = (node: Expression): string =>
    node.type === 'Identifier' ? node.name : String(Reflect.get(node, 'value'))
  for (const node of body) {
    if (node.type === 'ImportDeclaration') {
      const from = String(node.source.value)
      const names = found.imports.get(from) ?? []
      found.imports.set(from, names)
      for (const specifier of node.specifiers) {
        const whole = specifier.type === 'ImportDefaultSpecifier' ? 'default' : '*'
        const name = specifier.type === 'ImportSpecifier' ? nameOf(specifier.imported) : whole
        found.bindings.set(specifier.local.name, { from, name })
        names.push(name)
      }
    } else if (node.type === 'ExportAllDeclaration') {
      found.exports.set('*', '*')
      found.imports.set(String(node.source.value), found.imports.get(String(node.source.value)) ?? [])
    } else if (node.type === 'ExportNamedDeclaration') {
      // esbuild has gathered every export into one such list.
      for (const { local, exported } of node.specifiers) found.exports.set(nameOf(exported), nameOf(local))
    } else if (node.type === 'ClassDeclaration') {
      found.bindings.set(node.id.name, node)
    } else if (node.type === 'VariableDeclaration') {
      for (const { id, init } of node.declarations)
        if (id.type === 'Identifier' && init) found.bindings.set(id.name, init)
    }
  }
  return found
}

type Traced = Imported | Expression | ClassDeclaration | ClassExpression | null | undefined

function trace(node: Traced, bindings: Outline['bindings'], seen = new Set<Traced>()): Imported | undefined {
  if (!node || seen.has(node)) return undefined
  seen.add(node)
  if ('from' in node) return node
  switch (node.type) {
    case 'Identifier':
      return trace(bindings.get(node.name), bindings, seen)
    case 'ClassDeclaration':
    case 'ClassExpression':
      return trace(node.superClass, bindings, seen)
    case 'MemberExpression': {
      const whole = node.object.type === 'Super' ? undefined : trace(node.object, bindings, seen)
      return whole && node.property.type === 'Identifier' ? { from: whole.from, name: node.property.name } : undefined
    }
    // A mixin: the base class is among its arguments.
    case 'CallExpression':
      return node.arguments
        .map((argument) => (argument.type === 'SpreadElement' ? undefined : trace(argument, bindings, seen)))
        .find((base) => base !== undefined)
    default:
      return undefined
  }
}

export async function compileRule(id: string, source: string): Promise<CompiledRule> {
  const [script, module] = await Promise.all([
    compile(id, source, { format: 'cjs', sourcemap: 'external', sourcesContent: false }),
    compile(id, source, { format: 'esm' }),
  ])
  let syntax: Syntax
  try {
    syntax = parse(module.code, { ecmaVersion: 2022, sourceType: 'module' })
  } catch (error) {
    throw new Refusal(`rule ${id}: syntax error: ${messageOf(error).replace(/ \(\d+:\d+\)$/, '')}`)
  }
  const { imports, bindings, exports } = outline(syntax)
  if (/^\s*(async )?prepare_context\(/m.test(module.code)) {
    throw new Refusal(`rule ${id}: prepare_context would never be called; name it prepareContext`)
  }
  const className = classNameOf(id)
  if (!exports.has(className) && exports.get('default') !== className) {
    const exported = [...exports.values()].join(', ') || 'nothing'
    throw new Refusal(`rule ${id}: the source must export a class named ${className}, but exports ${exported}`)
  }
  return {
    code: script.code,
    sourceMap: script.map,
    imports,
    exports: [...exports.keys()],
    exportName: exports.has(className) ? className : 'default',
    ancestorOf: (name) => trace(bindings.get(exports.get(name) ?? ''), bindings),
  }
}
