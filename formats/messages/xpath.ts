import fontoxpath from 'fontoxpath'
import { Document, type Element } from 'slimdom'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { elementsOf } from './xml.ts'

const XQUERYX = 'http://www.w3.org/2005/XQueryX'
const OPTIONS = { language: fontoxpath.Language.XPATH_3_1_LANGUAGE, annotateAst: false }

function refusal(path: string, cause: unknown): Refusal {
  const reason = /\b[A-Z]{4}\d{4}\b.*/.exec(messageOf(cause))?.[0] ?? messageOf(cause)
  return new Refusal(`the path "${path.slice(0, 200)}" is not valid XPath: ${reason.slice(0, 160)}`, { cause })
}

/** Whether a path starts from the message itself, and not from a step, a variable or a predicate's subject. */
function startsAtTop(path: Element): boolean {
  for (let at = path; at.parentElement; at = at.parentElement) {
    const { localName } = at.parentElement
    if (localName === 'predicates' || localName === 'predicate') return false
    if ((localName === 'pathExpr' || localName === 'simpleMapExpr') && at.previousElementSibling) return false
  }
  const start = path.firstElementChild?.firstElementChild
  const isDot = start?.firstElementChild?.localName === 'contextItemExpr' && path.childElementCount > 1
  return isDot || start?.localName === 'xpathAxis'
}

/** Parses XPath, then lets each name match in any namespace and each relative path start at any depth. */
function compile(path: string): Element {
  const factory = new Document()
  const make = (name: string, ...content: (Element | string)[]): Element => {
    const element = factory.createElementNS(XQUERYX, `xqx:${name}`)
    element.append(...content)
    return element
  }
  const tree = fontoxpath.parseScript<Element>(path, OPTIONS, factory)
  for (const node of [...elementsOf(tree)]) {
    if (node.localName === 'nameTest' && !node.getAttributeNS(XQUERYX, 'URI')) {
      node.replaceWith(make('Wildcard', make('star'), make('NCName', node.textContent ?? '')))
    } else if (node.localName === 'pathExpr' && startsAtTop(node)) {
      node.prepend(make('stepExpr', make('xpathAxis', 'descendant-or-self'), make('anyKindTest')))
    }
  }
  return tree
}

/** The nodes or values that XPath 3.1 gives. `Q{uri}name` and `namespace-uri()` still tell namespaces apart. */
export function evaluateXPath(path: string, document: Document): unknown[] {
  try {
    const { ALL_RESULTS } = fontoxpath.ReturnType
    return fontoxpath.evaluateXPath(compile(path), document, null, null, ALL_RESULTS, {
      ...OPTIONS,
      disableCache: true,
    })
  } catch (cause) {
    throw refusal(path, cause)
  }
}

/** Refuses a path with a fault that no message can mend: its syntax, or an unknown function or variable. */
export function checkXPath(path: string): void {
  if (/^[A-Za-z_][\w.]*(?:\/[A-Za-z_][\w.]*)*$/.test(path)) return
  try {
    evaluateXPath(path, new Document())
  } catch (error) {
    if (!/\b(?:FO[A-Z]{2}|XPTY|XPDY)\d{4}\b/.test(messageOf(error))) throw error
  }
}
