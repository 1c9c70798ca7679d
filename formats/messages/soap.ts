import { Document, type Element, Text } from 'slimdom'
import { Refusal } from '../../domain/errors.ts'
import type { Hub } from '../../domain/messages/hub.ts'
import { entryOf } from '../../domain/objects.ts'
import { childNamed, Message } from './message.ts'
import { elementsOf, parseXml, serialize, writable } from './xml.ts'

const SOAP = { '1.1': 'http://schemas.xmlsoap.org/soap/envelope/', '1.2': 'http://www.w3.org/2003/05/soap-envelope' }
/** Only a name, as every XML namespace is: that of the header of TenneT's MMC Hub. */
const ADDRESSING = 'http://sys.svc.tennet.nl/MMCHub/Header/v1'
const ORDER = ['technicalMessageId', 'correlationId', 'senderId', 'receiverId', 'carrierId', 'contentType'] as const

export type Addressing = Partial<Record<(typeof ORDER)[number], string | undefined>>

function addChild(parent: Element, name: string, before: Element | null = null): Element {
  const document = parent.ownerDocument ?? new Document()
  const element = document.createElementNS(parent.namespaceURI, parent.prefix ? `${parent.prefix}:${name}` : name)
  return parent.insertBefore(element, before)
}

/** The message in an envelope whose MessageAddressing header has these values. It takes over the message's nodes. */
export function addressed(message: Message, hub: Hub, values: Addressing): Message {
  const document = message.body ? message.document : new Document()
  const envelope = message.body
    ? message.root
    : document.appendChild(document.createElementNS(SOAP[hub.soap_version ?? '1.1'], 'soap:Envelope'))
  if (!message.body) addChild(envelope, 'Body').append(message.root)
  const header = message.header ?? addChild(envelope, 'Header', envelope.firstElementChild)
  const addressing =
    childNamed(header, 'MessageAddressing') ??
    header.appendChild(document.createElementNS((hub.header_ns ?? ADDRESSING) || null, 'MessageAddressing'))
  for (const [position, name] of ORDER.entries()) {
    const value = values[name]
    if (!value) continue
    const next = ORDER.slice(position + 1).flatMap((later) => childNamed(addressing, later) ?? [])[0]
    const element = childNamed(addressing, name) ?? addChild(addressing, name, next)
    element.textContent = writable(value)
  }
  return new Message(document)
}

export function bytesOf(message: Message): Uint8Array {
  return Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>\n${serialize(message.root)}`)
}

/** The HTTP headers of a request, which differ between SOAP 1.1 and 1.2. */
export function headersOf(bytes: Uint8Array, action: string): Record<string, string> {
  const envelopeTag = /<(?:[\w.-]+:)?Envelope\s[^>]*>/.exec(Buffer.from(bytes.subarray(0, 8192)).toString())?.[0]
  return envelopeTag?.includes(SOAP['1.2'])
    ? { 'Content-Type': `application/soap+xml; charset=utf-8${action && `; action="${action}"`}` }
    : { 'Content-Type': 'text/xml; charset=utf-8', SOAPAction: `"${action}"` }
}

/** Parses XML, and only then puts each value in the place of its `{name}`, so that a value cannot become markup. */
export function fillTemplate(template: string, values: Readonly<Record<string, string>>): Message {
  const message = new Message(parseXml(template))
  const fill = (text: string): string =>
    text.replace(/\{(\w+)\}/g, (_, name: string) => {
      const value = entryOf(values, name)
      if (value === undefined) throw new Refusal(`{${name}} is none of ${Object.keys(values).join(', ')}`)
      return writable(value)
    })
  for (const element of elementsOf(message.root)) {
    for (const attribute of element.attributes) attribute.value = fill(attribute.value)
    for (const node of element.childNodes) if (node instanceof Text) node.data = fill(node.data)
  }
  return message
}
