import { createHash } from 'node:crypto'
import { type Document, Element, Node } from 'slimdom'
import { messageOf, Refusal } from '../../domain/errors.ts'
import type { MessagePart } from '../../domain/messages/common-message.ts'
import { decodeMessage, documentOf, elementsOf, parseXml } from './xml.ts'
import { evaluateXPath } from './xpath.ts'

const PLAIN_PATH = /^(?:\.?\/\/)?((?:[\w.-]+:)?[A-Za-z_][\w.-]*(?:\/(?:[\w.-]+:)?[A-Za-z_][\w.-]*)*)$/
const POINTS = /^(?:Point|\w*Observation)$/
const SERIES_LIKE = /^Point$|Observation|Series$|Reading|Quantity|^Values?$|^Volume/i

export interface SoapFault {
  code: string
  reason: string
}

export function childNamed(parent: Element | undefined, name: string): Element | undefined {
  return parent?.children.find(({ localName }) => localName === name)
}

function textOf(found: unknown): string {
  if (found instanceof Date) return found.toISOString()
  return (found instanceof Node ? (found.textContent ?? '') : String(found ?? '')).trim()
}

/** A parsed message: a SOAP envelope, or a document on its own. */
export class Message {
  readonly document: Document
  readonly root: Element
  /** The SOAP Header and Body, if it has an envelope. */
  readonly header: Element | undefined
  readonly body: Element | undefined
  /** The business document. */
  readonly payload: Element | undefined
  readonly #byName = new Map<string, Element[]>()

  constructor(document: Document) {
    const root = document.documentElement
    if (!root) throw new Refusal('the message is empty')
    const isEnvelope = root.localName === 'Envelope'
    this.document = document
    this.root = root
    this.header = isEnvelope ? childNamed(root, 'Header') : undefined
    this.body = isEnvelope ? childNamed(root, 'Body') : undefined
    if (isEnvelope && !this.body) throw new Refusal('the SOAP envelope has no Body')
    this.payload = this.body ? (this.body.firstElementChild ?? undefined) : root
    for (const element of elementsOf(root)) {
      const same = this.#byName.get(element.localName)
      if (same) same.push(element)
      else this.#byName.set(element.localName, [element])
    }
  }

  /** Reads XML, or a CIM document in JSON. */
  static read(bytes: Uint8Array): Message {
    const text = decodeMessage(bytes)
    if (text.trim() === '') throw new Refusal('the message is empty')
    if (!/^\s*\{/.test(text)) return new Message(parseXml(text))
    let tree: unknown
    try {
      tree = JSON.parse(text)
    } catch (cause) {
      throw new Refusal(`the message is not JSON: ${messageOf(cause)}`, { cause })
    }
    return new Message(documentOf(tree, { cim: true }))
  }

  /** What a path selects: the matches in `part` if it has any, and else all of them. */
  select(path: string, part: MessagePart = 'body'): unknown[] {
    const found = this.#selectPlain(path.trim()) ?? this.#selectByXPath(path.trim())
    const within = found.filter((each) => each instanceof Element && this[part]?.contains(each))
    return within.length > 0 ? within : found
  }

  /** The text of the first match; '' if there is none. */
  find(path: string, part: MessagePart = 'body'): string {
    return textOf(this.select(path, part)[0])
  }

  findAll(path: string): string[] {
    return this.select(path).map(textOf)
  }

  /** The texts of the elements in the business document whose name matches. */
  textsNamed(name: RegExp): string[] {
    const elements = this.payload ? [...elementsOf(this.payload)] : []
    return elements.filter((each) => name.test(each.localName) && !each.firstElementChild).map(textOf)
  }

  /** The name of its document, and of the one inside if that is only a wrapper. */
  get documentNames(): string[] {
    const inner = this.payload?.childElementCount === 1 ? this.payload.firstElementChild : undefined
    return [this.payload, inner?.firstElementChild && inner].flatMap((element) => element?.localName ?? [])
  }

  /** The names that it may go by, its stated content type first. */
  get names(): string[] {
    const stated = this.header ? this.find('MessageAddressing/contentType', 'header') : ''
    return [stated, ...this.documentNames].filter(Boolean)
  }

  /** Whether it has the points of a CIM or ebIX series. */
  get hasPoints(): boolean {
    return [...this.#byName.keys()].some((name) => POINTS.test(name))
  }

  /** Whether anything in it looks like meter data, which then must not be accepted unread. */
  get mayHoldSeries(): boolean {
    return [...this.#byName.keys()].some((name) => SERIES_LIKE.test(name) && name !== this.payload?.localName)
  }

  /** A SOAP 1.1 or 1.2 fault. */
  get fault(): SoapFault | undefined {
    if (this.payload?.localName !== 'Fault') return undefined
    const first = (...paths: string[]): string => paths.map((path) => this.find(path)).find(Boolean) ?? ''
    const reason = [first('faultstring', 'Reason/Text'), first('Fault/detail', 'Fault/Detail').replace(/\s+/g, ' ')]
    return {
      code: first('faultcode', 'Code/Value').slice(0, 200),
      reason: reason.filter(Boolean).join(': ').slice(0, 2000),
    }
  }

  /** A hash of the business document, whatever its envelope, prefixes and indentation. */
  get digest(): string {
    const hash = createHash('sha256')
    for (const element of this.payload ? elementsOf(this.payload) : []) {
      hash.update(`${element.localName}\0${element.firstElementChild ? '' : textOf(element)}\0`)
    }
    return hash.digest('hex')
  }

  /** An absolute path may start at the business document, so that it means the same with an envelope as without. */
  #selectByXPath(path: string): unknown[] {
    const found = evaluateXPath(path, this.document)
    const mayStartInBody = found.length === 0 && this.body && /^\/[\p{L}_*]/u.test(path)
    return mayStartInBody ? evaluateXPath(`/Envelope/Body${path}`, this.document) : found
  }

  /** Most paths are only names, which an index answers far faster than XPath walks a large message. */
  #selectPlain(path: string): Element[] | undefined {
    const names = PLAIN_PATH.exec(path)?.[1]
      ?.replace(/[\w.-]+:/g, '')
      .split('/')
      .reverse()
    if (!names) return undefined
    return (this.#byName.get(names[0] ?? '') ?? []).filter((element) => {
      let at: Element | null = element
      for (const name of names) {
        if (at?.localName !== name) return false
        at = at.parentElement
      }
      return true
    })
  }
}
