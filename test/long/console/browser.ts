import { existsSync } from 'node:fs'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll, expect, inject, onTestFinished } from 'vitest'

const INSTALLED = [process.env.CHROMIUM, '/usr/bin/chromium', '/usr/bin/chromium-browser', '/usr/bin/google-chrome']

/** Starts Chromium for a test file. `open` gives a signed-in page that must log no error and ask no other host. */
export function useBrowser() {
  let browser
  beforeAll(async () => {
    const executablePath = INSTALLED.find((path) => path && existsSync(path))
    if (!executablePath) throw new Error('The console is tested in Chromium: install it, or set CHROMIUM to its path')
    browser = await chromium.launch({ executablePath })
  })
  afterAll(() => browser?.close())

  return async function open(api, address, { width = 1280 } = {}) {
    const { url, signInUrl } = inject('server')
    // Far from every datasource's zone, so that a time shown in the browser's own is noticed.
    const page = await browser.newPage({ viewport: { width, height: 900 }, timezoneId: 'Pacific/Auckland' })
    const faults = []
    page.setDefaultTimeout(60_000)
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()))
    page.on('request', (request) => request.url().startsWith(`${url}/`) || faults.push(request.url()))
    onTestFinished(async () => {
      await page.close()
      expect(faults).toEqual([])
    })
    await page.request.get(signInUrl, { maxRedirects: 0 })
    page.visit = (to) => page.goto(`${url}/console/${api.namespace}/${to}`)
    page.text = async (selector) => (await page.locator(selector).allInnerTexts()).join(' ').replace(/\s+/g, ' ').trim()
    await page.visit(address)
    return page
  }
}
