/** Makes an element. Text among the children stays text. */
export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name)
  made.className = className
  made.append(...children)
  return made
}

/** A colour of the style sheet, for the canvas. */
export const colour = (name: string): string => getComputedStyle(document.body).getPropertyValue(`--${name}`)

/** Handles clicks on all that matches `selector` under `root`, now or later. */
export function onClick(root: Node, selector: string, handle: (target: HTMLElement, event: Event) => void): void {
  root.addEventListener('click', (event) => {
    const target = event.target instanceof Element && event.target.closest(selector)
    if (target instanceof HTMLElement) handle(target, event)
  })
}
