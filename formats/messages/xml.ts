import { SaxesParser } from 'saxes'
import { Document, Element, type Node, serializeToWellFormedString } from 'slimdom'
import { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { XML_NAME } from '../../domain/messages/map.ts'
import { mebibytes } from '../limits.ts'

export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024
const MAX_ELEMENTS = 500_000
const MAX_DEPTH = 100
const XMLNS = 'http://www.w3.org/2000/xmlns/'
const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu

export function checkMessageSize(bytes: number, subject: string): void {
  if (bytes <= MAX_MESSAGE_BYTES) return
  throw new Refusal(`${subject} is larger than the limit of ${mebibytes(MAX_MESSAGE_BYTES)}`, { status: 413 })
}

/** The text of a message, by its byte-order mark or its XML declaration, and else as UTF-8. */
export function decodeMessage(bytes: Uint8Array): string {
  checkMessageSize(bytes.length, 'the message')
  const head = Buffer.from(bytes.subarray(0, 200))
  const wide = { fffe: 'utf-16le', '3c00': 'utf-16le', feff: 'utf-16be', '003c': 'utf-16be' }[
    head.toString('hex', 0, 2)
  ]
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']((?!utf)[\w-]+)/i.exec(head.toString('latin1'))?.[1]
  const encoding = wide ?? declared ?? 'utf-8'
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch (cause) {
    throw new Refusal(`the message is not text in ${encoding}; state its encoding in the XML declaration`, { cause })
  }
}

function checkSize(depth: number, elements: number): void {
  if (depth > MAX_DEPTH) throw new Refusal(`the message is nested deeper than ${MAX_DEPTH} levels`)
  if (elements > MAX_ELEMENTS) throw new Refusal(`the message has more than ${MAX_ELEMENTS} elements`, { status: 413 })
}

/** Parses XML. A DTD is refused, so no entity is ever expanded or fetched. */
export function parseXml(text: string): Document {
  const document = new Document()
  const open: Node[] = [document]
  const parser = new SaxesParser({ xmlns: true })
  let elements = 0
  const addText = (data: string): void => {
    if (open.length > 1) open.at(-1)?.appendChild(document.createTextNode(data))
  }
  parser.on('doctype', () => {
    throw new Refusal('the message has a DTD (<!DOCTYPE ...>), which is not allowed')
  })
  parser.on('opentag', ({ uri, name, attributes }) => {
    checkSize(open.length, ++elements)
    const element = document.createElementNS(uri || null, name)
    for (const each of Object.values(attributes)) element.setAttributeNS(each.uri || null, each.name, each.value)
    open.at(-1)?.appendChild(element)
    open.push(element)
  })
  parser.on('closetag', () => open.pop())
  parser.on('text', addText)
  parser.on('cdata', addText)
  try {
    parser.write(text.replace(/^\ufeff?\s*(?=<\?xml)/, '')).close()
  } catch (cause) {
    if (cause instanceof Refusal) throw cause
    const reason = messageOf(cause).replace(/^(\d+):(\d+): /, 'line $1, column $2: ')
    throw new Refusal(`the message is not well-formed XML: ${reason.slice(0, 300)}`, { cause })
  }
  return document
}

const objectSchema = z.record(z.string(), z.unknown())

/**
 * The XML that an object stands for: a key is an element, a list repeats it, `@name` is an attribute and `#text` the
 * text beside attributes. In CIM's own JSON, `value` is the text and its siblings are attributes.
 */
export function documentOf(tree: unknown, { cim = false } = {}): Document {
  const document = new Document()
  let elements = 0
  const textOf = (value: unknown, name: string): string => {
    const text = String(value)
    if (typeof value === 'object' || text.search(NOT_XML) >= 0)
      throw new Refusal(`"${name}" has a value that XML cannot hold`)
    return text
  }
  const checked = (name: string): string => {
    if (!XML_NAME.test(name)) throw new Refusal(`"${name.slice(0, 60)}" is not an XML name without a prefix`)
    return name
  }
  const add = (parent: Node, name: string, value: unknown, depth: number): void => {
    checkSize(depth, ++elements)
    if (value === null || value === undefined) return
    if (Array.isArray(value)) {
      for (const each of value) add(parent, name, each, depth + 1)
      return
    }
    const content = objectSchema.safeParse(value).data ?? { '#text': value }
    const inherited = parent instanceof Element ? parent.namespaceURI : null
    const own = content['@xmlns']
    const element = document.createElementNS(own === undefined ? inherited : textOf(own, name) || null, checked(name))
    parent.appendChild(element)
    const isLeaf = cim && 'value' in content && Object.values(content).every((each) => typeof each !== 'object')
    for (const [key, each] of Object.entries(content)) {
      if (key === '#text' || (isLeaf && key === 'value')) element.append(textOf(each, name))
      else if (key === '@xmlns') element.setAttributeNS(XMLNS, 'xmlns', textOf(each, name))
      else if (isLeaf || key.startsWith('@'))
        element.setAttributeNS(null, checked(key.replace(/^@/, '')), textOf(each, key))
      else add(element, key, each, depth + 1)
    }
  }
  const [root, ...others] = Object.entries(objectSchema.safeParse(tree).data ?? {})
  if (!root || others.length > 0 || root[1] === null || Array.isArray(root[1])) {
    throw new Refusal('a message in JSON must be an object with one key, the name of its document')
  }
  add(document, root[0], root[1], 1)
  return document
}

/** Makes any text fit for XML, for text such as a reason, which must get through. */
export function writable(text: string): string {
  return text.replace(NOT_XML, '\ufffd')
}

export function serialize(node: Node): string {
  // A parser would turn a bare carriage return into a line feed.
  return serializeToWellFormedString(node).replaceAll('\r', '&#13;')
}

/** `root` and the elements below it, in document order. */
export function* elementsOf(root: Element): Generator<Element> {
  for (let at: Element | null = root; at; ) {
    yield at
    let next: Element | null = at.firstElementChild
    for (let up: Element | null = at; !next && up && up !== root; up = up.parentElement) next = up.nextElementSibling
    at = next
  }
}
