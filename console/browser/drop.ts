import { withQuery } from '../links.ts'
import { startChart } from './chart.ts'
import { element, onClick } from './elements.ts'
import { partOf, swap } from './fragments.ts'

const RESULT = 'inspection'

/** Reads the dropped file again whenever an option changes, and ingests it with the options last shown. */
export function startDropForm(form: HTMLFormElement): void {
  const picker = form.querySelector<HTMLInputElement>('input[type=file]')
  const result = document.getElementById(RESULT)
  if (!picker || !result) return
  let file: File | undefined

  const inspect = async (): Promise<void> => {
    if (!file) return
    history.replaceState(null, '', location.pathname + location.search)
    form.querySelector('[data-file-name]')?.replaceChildren(file.name)
    result.replaceChildren(element('label', 'card progress', `Reading ${file.name}`, element('progress')))
    const options = [...new FormData(form)].map(([name, value]) => [
      name,
      name === 'delimiter' ? value : String(value).trim(),
    ])
    const url = withQuery(form.action, { ...Object.fromEntries(options), name: file.name })
    if (!(await swap(RESULT, url, { method: 'POST', body: file }))) return
    startChart(result)
    // A problem may name an option that is folded away.
    const problems = [...result.querySelectorAll('[role=alert], [aria-label=Problems]')]
      .map((each) => each.textContent)
      .join()
    for (const label of form.querySelectorAll('details label'))
      if (problems.includes(`“${label.firstChild?.textContent}”`)) label.closest('details')?.setAttribute('open', '')
  }

  const take = (files: FileList | null | undefined): void => {
    if (!files?.[0]) return
    if (files.length > 1) {
      result.replaceChildren(element('div', 'notice warn', 'Drop one file at a time, or a ZIP that holds them all.'))
      return
    }
    file = files[0]
    // So that choosing the same file again, once it is mended, counts as a change.
    picker.value = ''
    inspect()
  }

  form.addEventListener('change', ({ target }) => (target === picker ? take(picker.files) : inspect()))
  form.addEventListener('submit', (event) => event.preventDefault())
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return
      event.preventDefault()
      form.classList.toggle('dragging', type === 'dragover')
      if (type === 'drop') take(event.dataTransfer.files)
    })
  }

  onClick(result, '[data-ingest]', async (button) => {
    button.toggleAttribute('disabled', true)
    button.replaceChildren('Uploading…')
    const response = await fetch(button.dataset.ingest ?? '', { method: 'POST', body: file }).catch(() => undefined)
    if (response?.redirected) location.assign(response.url)
    else result.replaceChildren(await partOf(RESULT, response))
  })
}
