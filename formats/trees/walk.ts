import { createReadStream } from 'node:fs'
import { Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { LIMITS } from '../limits.ts'
import { cleanCell } from '../table/row.ts'
import type { TextFile } from '../text/decode.ts'
import { jsonParser, type TreeEvents } from './json.ts'
import { type ChunkParser, localName, xmlParser } from './xml.ts'

const CHUNK_BYTES = 32 * 1024

export interface Tree extends TextFile {
  syntax: 'xml' | 'json'
  /** What the document has shown so far. Each walk adds to it. */
  root: Path
}

/** All the elements that have the same names above them. */
export interface Path {
  name: string
  parent: Path | undefined
  children: Map<string, Path>
  count: number
  /** Whether one parent can have several. */
  repeats: boolean
  /** The first text that one of them held. */
  text: string
  lastParent: number
}

/** An XML element or attribute, or a JSON value. */
export interface Element {
  name: string
  path: Path
  line: number
  text: string
  children: Element[]
}

export function pathNamed(name: string, parent?: Path): Path {
  return { name, parent, children: new Map(), count: 0, repeats: false, text: '', lastParent: -1 }
}

function parserFor({ syntax }: Tree, events: TreeEvents): ChunkParser {
  if (syntax === 'json') return jsonParser(events)
  return xmlParser({
    ...events,
    open(name, attributes, line): void {
      events.open(name, line, false)
      for (const [key, value] of Object.entries(attributes)) {
        if (/^(?:xmlns|xsi:)/.test(key)) continue
        events.open(`@${localName(key)}`, line, false)
        events.text(value)
        events.close()
      }
    },
  })
}

/**
 * Streams a document. As each element ends, `fate` keeps it in its parent, drops it, or has it yielded, so memory holds
 * only what is kept.
 */
export async function* walkTree(
  job: Job,
  tree: Tree,
  fate: (element: Element) => 'keep' | 'drop' | 'yield',
): AsyncGenerator<Element> {
  const top: Element = { name: '', path: tree.root, line: 1, text: '', children: [] }
  const stack = [{ element: top, serial: 0, heldBefore: 0 }]
  let ready: Element[] = []
  let [serial, held, paths, position] = [0, 0, 0, 0]
  const parser = parserFor(tree, {
    open(name, line, isItem): void {
      const parent = stack.at(-1)
      const above = parent?.element.path ?? tree.root
      let path = above.children.get(name)
      if (!path) {
        if (++paths > LIMITS.treePaths)
          throw new Unreadable(`the document has over ${LIMITS.treePaths} kinds of element, which is the limit`, {
            line,
            status: 413,
          })
        path = pathNamed(name, above)
        above.children.set(name, path)
      }
      const owner = (parent?.serial ?? 0) + 1
      if (isItem || (path.lastParent === owner && path.count > 0)) path.repeats = true
      path.lastParent = owner
      path.count++
      stack.push({ element: { name, path, line, text: '', children: [] }, serial: ++serial, heldBefore: held })
      if (++held > LIMITS.treeNodes)
        throw new Unreadable(`one series has over ${LIMITS.treeNodes} elements, which is the limit`, {
          line,
          status: 413,
        })
    },
    text(text): void {
      const element = stack.at(-1)?.element
      if (element && (element.text !== '' || /\S/.test(text)) && element.text.length < LIMITS.rowBytes)
        element.text += text
    },
    close(): void {
      const { element = top, heldBefore = 0 } = stack.pop() ?? {}
      element.path.text ||= element.text
      const outcome = fate(element)
      if (outcome === 'keep') stack.at(-1)?.element.children.push(element)
      else held = heldBefore
      if (outcome === 'yield') ready.push(element)
    },
  })
  for (const path of pathsUnder(tree.root)) Object.assign(path, { count: 0, lastParent: -1 })
  for await (const chunk of createReadStream(tree.path, { start: tree.start, highWaterMark: CHUNK_BYTES })) {
    parser.write(chunk)
    position += chunk.length
    yield* ready
    ready = []
    job.progress(position / tree.size / 2)
    await job.breathe()
  }
  parser.end()
  yield* ready
}

export function pathsUnder(path: Path): Path[] {
  return [...path.children.values()].flatMap((child) => [child, ...pathsUnder(child)])
}

export function childrenNamed(element: Element | undefined, name: RegExp): Element[] {
  return element?.children.filter((child) => name.test(child.name)) ?? []
}

/** The nearest element below `element` with a matching name. */
export function find(element: Element | undefined, name: RegExp): Element | undefined {
  for (let level = element?.children ?? []; level.length > 0; level = level.flatMap(({ children }) => children)) {
    const found = level.find((child) => name.test(child.name))
    if (found) return found
  }
  return undefined
}

/** An element's text. JSON and some XML wrap it, as `{"value": 1}` and `<Qty v="1"/>` do. */
export function textOf(element: Element | undefined): string {
  return cleanCell(element?.text || (childrenNamed(element, /^(?:value|@v)$/)[0]?.text ?? ''))
}
