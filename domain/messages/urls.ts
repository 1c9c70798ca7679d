import { Refusal } from '../errors.ts'

const PLACEHOLDER = /\{([^{}]*)\}/g
const BASE = '{base_url}'

export function placeholdersOf(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([, name = '']) => name)
}

/** Why `text` cannot be the address of a hub, if it cannot. */
export function urlProblem(text: string): string | undefined {
  if (!/^https?:\/\/[^\s/]\S*$/i.test(text) || !URL.canParse(text)) return 'must be an http or https URL'
  const { username, password } = new URL(text)
  return username || password ? 'must not hold a user name or password: secrets come from settings' : undefined
}

/** Fills a URL template. Every value but the base URL is escaped, and none can change the host or climb the path. */
export function fillUrl(template: string, baseUrl: string, values: ReadonlyMap<string, string>): string {
  const based = template.startsWith(BASE)
  const rest = based ? template.slice(BASE.length) : template
  const start = based ? baseUrl : ''
  const joined = /^(?:$|[/?:])/.test(rest) || !based || start.endsWith('/') ? start : `${start}/`
  const whole = (rest.startsWith('/') ? joined.replace(/\/$/, '') : joined) + rest
  if (!/^\w+:\/\/[^/?#{}]+(?:[/?]|$)/.test(whole)) {
    throw new Refusal(`the URL "${template}" must start with ${BASE}, or with a host that is written out`)
  }
  const url = whole.replace(PLACEHOLDER, (_, name: string) => {
    const value = values.get(name)
    if (!value || /^\.\.?$/.test(value)) {
      throw new Refusal(`the URL "${template}" needs a value for {${name}}, and the message has "${value ?? ''}"`)
    }
    return encodeURIComponent(value)
  })
  const problem = urlProblem(url)
  if (problem) throw new Refusal(`the URL "${template}" ${problem}`)
  return url
}
