import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createApi } from '../../dist/api/app.js'
import { standardRules } from '../../sandbox/flows/program.ts'
import { listSurface } from '../compatibility/surface.ts'
import { PAGES, Page } from './pages.ts'

const { paths } = await (await createApi({}).request('/openapi.json')).json()
const surface = await listSurface()
const manifest = JSON.parse(readFileSync('package.json', 'utf8'))

const folders = readdirSync('.', { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !/^(?:\.|dist$|node_modules$)/.test(entry.name))
  .map(({ name }) => name)
const codeIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => /\.(?:[cm]?tsx?|mjs|sql|lua|ya?ml)$/.test(name))
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n')
const product = folders.flatMap((folder) => (['test', 'bench'].includes(folder) ? [] : codeIn(folder))).join('\n')
const matches = (texts, pattern) => [texts].flat().flatMap((text) => [...text.matchAll(pattern)])

/** Placeholders, names that are put together at run time, and those of other software. */
const FOREIGN = /^(?:KEY_ID|RUN_ID|FIRST_NODE|METERLOOM_HUB_NAME_|TEMPORAL_|NODE_EXTRA_CA_CERTS|insertTablet|read_csv)/
const beside = [...['bench', 'test/chaos', 'test/support'].map(codeIn), readFileSync('compose.yaml', 'utf8')]
const words = new Set([...[product, ...beside].join('\n').match(/\w+/g), ...standardRules.map(({ id }) => id)])

function anchorsOf(path) {
  const headings = matches(new Page(path).prose, /^#+ (.*)/gm).map(([, heading]) => heading.toLowerCase())
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'))
}

function isRoute(method, path, query) {
  const fits = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, '[^/]+')}$`).test(path)
  return Object.entries(paths).some(([template, operations]) =>
    Object.entries(operations).some(([name, { parameters = [] }]) => {
      const known = parameters.flatMap((parameter) => (parameter.in === 'query' ? parameter.name : []))
      const asked = [...new URLSearchParams(query).keys()]
      return fits(template) && name === (method?.toLowerCase() ?? name) && asked.every((key) => known.includes(key))
    }),
  )
}

describe.for(PAGES)('%s', (path) => {
  const page = new Page(path)
  const scripts = page.blocks.flatMap(({ language, code }) => (language === 'sh' ? code : []))
  const code = [...page.spans, ...scripts.map((script) => script.replaceAll('\\\n', ''))]

  test('its links lead somewhere', () => {
    const broken = matches(page.prose, /\]\((?!https:)([^)#]*)#?([^)]*)\)/g).filter(([, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path
      return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))
    })
    expect(broken.map(([link]) => link)).toEqual([])
  })

  test('its routes exist, with their query parameters', () => {
    const routes = matches(page.spans, /^(?:([A-Z]+) )?(\/(?:v1|ewx|rest)\/[\w{}/-]+)(\?\S*)?$/g)
    const wrong = routes.filter(([, method, route, query]) => !route.includes('KIND') && !isRoute(method, route, query))
    expect(wrong.map(([route]) => route).filter((route) => !route.includes('insertTablet'))).toEqual([])
  })

  test('its commands, flags and npm scripts exist', () => {
    const named = matches(code, /(?:^|\s)meterloom (?:-- )?((?:keys )?[a-z]+)([^#\n]*)/g).flatMap(([, command, rest]) =>
      ['', ...(rest.match(/ --[a-z-]+/g) ?? [])].map((flag) => `meterloom ${command}${flag}`),
    )
    expect(named.filter((line) => !surface.includes(line))).toEqual([])
    const flags = matches(page.spans, /^--[a-z][a-z-]*/g).map(([flag]) => flag)
    expect(flags.filter((flag) => !surface.some((line) => line.endsWith(` ${flag}`)))).toEqual([])
    const run = matches(code, /npm run (?:-s )?([\w:]+)/g).map(([, script]) => script)
    expect(run.filter((script) => !manifest.scripts[script])).toEqual([])
    for (const script of scripts) execFileSync('bash', ['-n'], { input: script })
  })

  test('its source files exist', () => {
    const isSource = (span) => folders.includes(span.split('/')[0]) && /^[a-z]+\/[a-z\d/.-]+$/.test(span)
    expect(page.spans.filter((span) => isSource(span) && !existsSync(span))).toEqual([])
  })

  test('its settings, fields and functions are in the code', () => {
    // The first column of these tables has the names of another product.
    const prose = page.prose.replace(/^\| (?:Python|There) .*\n(?:\|.*\n)+/gm, (rows) => rows.replace(/^\|[^|]*/gm, ''))
    const spans = matches(prose, /`([^`]+)`/g).map(([, span]) => span)
    const names = [
      ...matches(spans, /\b(?:[a-z]+(?:[A-Z][a-z]+)+|[a-z]+(?:_[a-z]+)+|[A-Z]+(?:_[A-Z]+)+)\b/g),
      ...matches(page.text, /\b(?:METERLOOM|CLICKHOUSE|MQTT)_[A-Z_]*[A-Z]\b|(?<=[{ ])[a-z]\w+(?=\?[,) ])/g),
    ]
    expect(names.map(([name]) => name).filter((name) => !words.has(name) && !FOREIGN.test(name))).toEqual([])
  })
})

test('the README lists every page', () => {
  const table = new Page('README.md').prose.split('## Docs')[1]
  expect(PAGES.slice(1).filter((path) => !table.includes(`(${path})`))).toEqual([])
})

test('every command, setting and metric is on some page', () => {
  const manual = PAGES.map((path) => new Page(path).text).join('\n')
  const commands = matches(surface, /^meterloom ([a-z]+)$/g).map(([, command]) => `\`${command}`)
  const names = matches(product, /\b(?:METERLOOM|MQTT)_[A-Z_]+|(?<=')meterloom_[a-z_]+/g).map(([name]) => name)
  expect([...new Set([...commands, ...names])].filter((name) => !manual.includes(name))).toEqual([])
})

test('the steps in docs/scenarios.md are the built-in ones', () => {
  const built = matches(codeIn('scenarios/steps'), /\b(?:Given|When|Then)\(\s*'([^']+)'/g).map(([, step]) => step)
  const shown = matches(new Page('docs/scenarios.md').prose.split('## Context')[0], /^\| (`[a-zI][^|]*)/gm)
    .flatMap(([, cell]) => matches(cell, /`([^`]+)`/g))
    .map(([, step]) => step.replace(/"[^"]*"|'[^']*'/g, '{string}').replace('ENTITY', '{word}'))
  expect(shown.length).toBeGreaterThan(30)
  expect(shown.filter((step) => !built.includes(step))).toEqual([])
})
