import { element } from './elements.ts'

const RETRY_SECONDS = 3

/** The element with `id` of another page, or else a notice that says why there is none. */
export async function partOf(id: string, response: Response | undefined): Promise<HTMLElement> {
  const page = new DOMParser().parseFromString((await response?.text().catch(() => '')) ?? '', 'text/html')
  if (page.querySelector('form[action$="/sign-in"]')) location.reload()
  const part = page.getElementById(id)
  if (part) return part
  const cause = page.querySelector('[role=alert] strong')?.textContent
  const notice = element('div', 'notice bad', cause ?? 'The server does not answer. Check that it is running.')
  notice.role = 'alert'
  return element('div', '', notice)
}

const fetchPart = async (id: string, url: string, init?: RequestInit): Promise<HTMLElement> =>
  partOf(id, await fetch(url, init).catch(() => undefined))

/** Fills the element with `id` from another page. Of two requests under way, the later one counts. */
export async function swap(id: string, url: string, init?: RequestInit): Promise<HTMLElement | undefined> {
  const place = document.getElementById(id)
  if (!place) return undefined
  const ticket = String(Number(place.dataset.ticket ?? 0) + 1)
  place.dataset.ticket = ticket
  place.ariaBusy = 'true'
  const part = await fetchPart(id, url, init)
  if (place.dataset.ticket !== ticket) return undefined
  replaceContent(place, part)
  place.ariaBusy = null
  return place
}

/** Keeps the focus on the link or button that stands for the one that had it. */
function replaceContent(place: HTMLElement, part: HTMLElement): void {
  const keyOf = (each: Element): string => `${each.getAttribute('href')} ${each.textContent}`
  const { activeElement } = document
  const focused = activeElement && activeElement !== place && place.contains(activeElement) && keyOf(activeElement)
  place.replaceChildren(...part.childNodes)
  const successor = [...place.querySelectorAll<HTMLElement>('a, button')].find((each) => keyOf(each) === focused)
  successor?.focus({ preventScroll: true })
}

/** Fetches the page again for as long as it asks for that, and not while the user is selecting or clicking in it. */
export async function keepFresh(main: HTMLElement): Promise<void> {
  let seconds = Number(main.dataset.refresh)
  while (seconds > 0) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000))
    if (document.hidden) continue
    const fresh = await fetchPart(main.id, location.href)
    if (main.matches(':active') || getSelection()?.isCollapsed === false) continue
    main.querySelector('#offline')?.remove()
    if (fresh.id === main.id) {
      seconds = Number(fresh.dataset.refresh)
      if (fresh.innerHTML !== main.innerHTML) replaceContent(main, fresh)
    } else {
      seconds = RETRY_SECONDS
      fresh.id = 'offline'
      main.prepend(fresh)
    }
  }
}
