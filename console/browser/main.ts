import { startChart } from './chart.ts'
import { startDropForm } from './drop.ts'
import { onClick } from './elements.ts'
import { keepFresh, swap } from './fragments.ts'

const main = document.getElementById('main')
if (main) {
  startChart(main)
  keepFresh(main)
  onClick(main, 'a[data-swap]', (link, event) => {
    event.preventDefault()
    swap(link.dataset.swap ?? '', link.getAttribute('href') ?? '')
  })
}

const dropForm = document.querySelector<HTMLFormElement>('form[data-drop]')
if (dropForm) startDropForm(dropForm)

// A second click on "Retry" or "Run flow" would start a second run.
document.addEventListener('submit', (event) => {
  const form = event.target
  if (!(form instanceof HTMLFormElement) || form.method !== 'post') return
  if (form.ariaBusy) event.preventDefault()
  form.ariaBusy = 'true'
})
addEventListener('pageshow', () => {
  for (const form of document.forms) form.ariaBusy = null
})
