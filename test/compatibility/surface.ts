import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { createProgram } from '../../dist/cli/program.js'
import { readJson } from './recordings.ts'

/** The methods and accessors of a class, with those that it inherits. */
function membersOf(prototype) {
  if (!prototype || prototype === Object.prototype || prototype === Error.prototype) return []
  const own = Object.getOwnPropertyNames(prototype).filter((name) => name !== 'constructor')
  return [...own, ...membersOf(Object.getPrototypeOf(prototype))]
}

async function namesIn({ types, default: code }) {
  const values = Object.entries(await import(resolve(code))).flatMap(([name, value]) => [
    name,
    ...membersOf(value.prototype).map((member) => `${name}.${member}`),
  ])
  const lists = [...readFileSync(types, 'utf8').matchAll(/^export (?:type )?\{([^}]*)\}/gm)]
  const declared = lists.flatMap(([, list]) => list.match(/\w+(?=\s*(?:,|$))/g) ?? [])
  return [...values, ...declared]
}

function flagsOf(command, above = '') {
  const name = above + command.name()
  const flags = command.options.flatMap(({ long, short }) => [long, short].filter(Boolean))
  return [
    name,
    ...flags.map((flag) => `${name} ${flag}`),
    ...command.commands.flatMap((each) => flagsOf(each, `${name} `)),
  ]
}

/** One line for each name that the package exports, and for each command and flag. */
export async function listSurface() {
  const lines = flagsOf(createProgram())
  for (const [entry, files] of Object.entries(readJson('package.json').exports)) {
    const name = entry.replace('.', 'meterloom')
    lines.push(name, ...(files.types ? await namesIn(files) : []).map((each) => `${name} ${each}`))
  }
  return [...new Set(lines)].sort()
}
