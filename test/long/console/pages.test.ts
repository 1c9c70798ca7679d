import { readFileSync } from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { useBrowser } from './browser.ts'

const open = useBrowser()
const api = new Api()

// The Saturday and the 25-hour Sunday on which Berlin's clocks went back.
const WEEKEND = { start: '2024-10-25T22:00:00Z' }
const HOSTILE = `</script><img src=x onerror="throw 1">&amp;/?#%'`

const RULE = `import { AbstractRule, RuleResult } from 'meterloom/rules'
/** Needs a contract. */
export class Contract extends AbstractRule {
  apply() {
    this.ruleLogger.info('Looking for a contract')
    if (!this.datasource.getLatestTagVersion('contract')) throw new Error('no contract')
    return new RuleResult({})
  }
}`

beforeAll(async () => {
  const site = (city, validFrom) => ({ tag: 'site', validFrom, properties: { city } })
  const timezone = 'Europe/Berlin'
  await Promise.all([
    api.put('/v1/channels/raw', { unit: 'kWh' }),
    api.put('/v1/channels/clean', { unit: 'kWh' }),
    api.put('/v1/rules/contract', { source: RULE }),
  ])
  await api.post('/v1/datasources', {
    items: [
      { id: 'bakery', timezone, tags: [site('Ulm')] },
      { id: 'school', timezone, tags: [site('Bonn', '2024-01-01'), site('Ulm', '2024-10-27')] },
    ],
  })
  const rules = ['gap_check', 'linear_interpolation', 'store'].map((rule) => ({ rule }))
  await Promise.all([
    api.write(
      'bakery',
      'raw',
      Array.from({ length: 49 }, (_, hour) => (hour === 30 ? undefined : 2)),
      WEEKEND,
    ),
    api.write('school', 'raw', Array(49).fill(6), WEEKEND),
    api.put('/v1/flows/clean', { sequences: [{ source: 'raw', destination: 'clean', rules }] }),
    api.put('/v1/flows/bill', { sequences: [{ rules: [{ rule: 'contract' }] }] }),
  ])
  await Promise.all([
    api.succeed('/v1/flows/clean/runs', { datasourceIds: ['bakery'] }),
    api.succeed('/v1/aggregations', { vds_filter: 'site.city = Ulm', channel_list: 'raw', vds_id_template: 'ulm' }),
    api.put('/v1/schedules/nightly', {
      cron: '30 4 * * *',
      timezone,
      trigger: 'flow',
      properties: { flow_id: 'clean', datasourceIds: ['bakery'] },
    }),
  ])
})

/** The point of the first plot at a share of its width. */
async function pointAt(page, share) {
  const { x, y, width, height } = await page.locator('.u-over').first().boundingBox()
  return [x + share * width, y + height / 2]
}

test('datasources are found by text, by filter and as of a date', async () => {
  const page = await open(api, 'datasources')
  await page.getByLabel('Id or name').fill('bak')
  await Promise.all([page.waitForURL(/q=bak/), page.keyboard.press('Enter')])
  expect(await page.text('td:first-child')).toBe('bakery')
  await Promise.all([page.waitForURL(/filter=/), page.getByRole('link', { name: 'site.city Ulm' }).click()])
  expect(await page.text('td:first-child')).toBe('bakery school')
  await page.visit('datasources?filter=site.city=Bonn&at=2024-06-01')
  expect(await page.text('tbody')).toBe('school site.city Bonn Europe/Berlin')
})

test('a datasource is plotted in its own zone, raw against clean, and the plot follows mouse and keys', async () => {
  const page = await open(api, 'datasources/bakery')
  expect(await page.text('.legend')).toBe('kWh per hour raw total 96 kWh · 1 gap clean total 98 kWh · 1 estimated')
  expect(await page.text('[data-range]')).toBe('26 Oct 2024 – 27 Oct 2024')

  await page.mouse.move(...(await pointAt(page, 24 / 49)))
  await page.mouse.down()
  await page.mouse.move(...(await pointAt(page, 29 / 49)))
  await page.mouse.up()
  expect(await page.text('[data-range]')).toBe('27 Oct 2024, 00:00 – 04:00')
  await page.reload()
  expect(await page.text('.legend')).toContain('raw total 10 kWh')

  await page.mouse.move(0, 0)
  await page.getByRole('button', { name: 'Day', exact: true }).click()
  expect(await page.text('.legend')).toContain('clean total 50 kWh')
  const plot = page.getByRole('application')
  const stepRight = async (steps) => {
    for (let step = 0; step < steps; step++) await plot.press('ArrowRight')
    return page.text('.tooltip')
  }
  expect(await stepRight(3)).toContain('Sun 27 Oct 2024, 02:00 (+02:00) – 02:00 (+01:00)')
  expect(await stepRight(4)).toBe('Sun 27 Oct 2024, 05:00 – 06:00 raw no reading gap clean 2 kWh estimated')
  expect(await page.text('[aria-label="Gaps and annotations"] tbody')).toContain('27 Oct 2024, 05:00 – 06:00 raw gap')
})

test('a line is not drawn across its gap', async () => {
  await api.put('/v1/datasources/shed', {})
  await api.write('shed', 'raw', [5, undefined, undefined, undefined, 5])
  await api.write('shed', 'clean', [1, 1, 1, 1, 1])
  const page = await open(api, 'datasources/shed')
  await page.getByRole('checkbox', { name: /^clean/ }).uncheck()
  // The darkest pixel in the column at a share of the plot's width, below the strip of annotations.
  const darkest = (share) =>
    page.evaluate((share) => {
      const [canvas, over] = [document.querySelector('canvas'), document.querySelector('.u-over')]
      const x = over.offsetLeft + share * over.offsetWidth
      const { data } = canvas.getContext('2d').getImageData(x, over.offsetTop, 1, over.offsetHeight)
      return Math.min(
        ...data.filter((_, index) => index % 4 === 0).map((red, row) => (data[4 * row + 3] > 200 ? red : 255)),
      )
    }, share)
  await eventually(async () => [(await darkest(0.1)) < 200, (await darkest(0.7)) < 200]).toEqual([true, false])
})

test('days that lack hours are marked, and a selection downloads as CSV', async () => {
  const page = await open(api, 'datasources/bakery?bucket=P1D&channel=raw&from=2024-10-27&to=2024-10-27')
  expect(await page.text('.legend')).toBe('kWh per day raw total 48 kWh · 1 incomplete')
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'CSV' }).first().click(),
  ])
  expect(readFileSync(await download.path(), 'utf8')).toBe(
    'time,value,quality\n2024-10-26T22:00:00.000Z,50,estimated\n',
  )
})

test('a group shows who joined, and explains a point down to the member', async () => {
  const page = await open(api, 'datasources/ulm')
  expect(await page.locator('.timeline').textContent()).toMatch(/^school from 27 Oct 2024/)
  await eventually(() => page.text('#explanation h2')).toBe('27 Oct 2024, 00:00 – 01:00')
  await page.mouse.click(...(await pointAt(page, 40.5 / 49)))
  await eventually(() => page.text('#explanation h2')).toBe('27 Oct 2024, 15:00 – 16:00')
  await eventually(() => page.text('.verdict')).toBe('8 kWh measured is the sum of 2 members.')
  expect(await page.text('#explanation tbody')).toBe('school 6 75.0% bakery 2 25.0%')

  await page.mouse.click(...(await pointAt(page, 30.5 / 49)))
  await eventually(() => page.text('#explanation tbody')).toBe('bakery missing – school 6 100.0%')
  await Promise.all([page.waitForURL(/school/), page.locator('#explanation').getByText('school').click()])
  const stretches = await page.locator('.timeline title').allTextContents()
  expect(stretches).toEqual(['Bonn from 1 Jan 2024 until 27 Oct 2024', 'Ulm from 27 Oct 2024'])
})

test('a run is followed live, shows its error and log, and can be retried or cancelled', async () => {
  const page = await open(api, 'flows/bill')
  expect(await page.text('.steps')).toBe('contract Needs a contract.')
  await page.getByLabel('On one datasource').fill('school')
  await page.getByRole('button', { name: 'Run flow' }).click()
  await page.getByRole('button', { name: 'Retry' }).waitFor()
  expect(await page.text('[role=alert]')).toContain('no contract')
  expect(await page.text('[aria-label=Log]')).toContain('Looking for a contract')
  expect(await page.text('.figures')).toContain('1 failed')
  const [{ temporalUrl }] = (await api.get('/v1/runs?flowId=bill')).items
  expect(await page.getByRole('link', { name: 'Open in Temporal' }).getAttribute('href')).toBe(temporalUrl)

  await api.post('/v1/datasources/school/tags', { tags: [{ tag: 'contract' }] })
  await page.getByRole('button', { name: 'Retry' }).click()
  await page.locator('.title', { hasText: 'succeeded' }).waitFor()

  const { runId } = await api.post('/v1/flows/bill/runs', { datasourceIds: ['school'], countdown: 3600 })
  await page.visit(`runs/${runId}`)
  await page.getByRole('button', { name: 'Cancel run' }).click()
  await page.locator('.title', { hasText: 'cancelled' }).waitFor()
})

test('a schedule lists its fire times in its own zone, and can be paused', async () => {
  const page = await open(api, 'schedules/nightly')
  expect((await page.text('[aria-label="Next fire times"]')).match(/, 04:30/g)).toHaveLength(10)
  await page.getByRole('button', { name: 'Pause' }).click()
  await page.getByRole('button', { name: 'Resume' }).waitFor()
  expect((await api.get('/v1/schedules/nightly')).state.paused).toBe(true)
})

test('an event rule shows why it is blacklisted, and can be let back', async () => {
  await api.put('/v1/event-rules/spin', { source: 'function rule() end', triggers: { 'on-publish': ['a/#'] } })
  await api.put('/v1/event-blacklist/spin', { reason: 'it floods the broker' })
  const page = await open(api, 'event-rules')
  expect(await page.text('tbody')).toContain('blacklisted spin it floods the broker on-publish a/#')
  await page.getByRole('link', { name: 'spin' }).click()
  await page.getByRole('button', { name: 'Take off the blacklist' }).click()
  await page.locator('.title', { hasText: 'active' }).waitFor()
  expect(await page.text('.source')).toBe('function rule() end')
})

test('a dropped file is shown before it is stored, and then ingested', async () => {
  const own = new Api()
  const page = await open(own, 'files')
  const text =
    'Datum;Verbrauch (kWh)\n13.01.2024 00:00;1,5\n13.01.2024 01:00;2,5\n13.01.2024 02:00;viel\n13.01.2024 03:00;3\n'
  await page.getByLabel('Time zone').fill('Europe/Berlin')
  await page.getByLabel('Datasource', { exact: true }).fill('home')
  await page.keyboard.press('Tab')
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer()
    transfer.items.add(new File([text], 'Zähler.csv'))
    return transfer
  }, text)
  await page.dispatchEvent('.drop', 'drop', { dataTransfer })
  await eventually(() => page.text('[aria-label=Problems]')).toMatch(/Line 4.*viel/)

  await page.getByLabel('On error').selectOption('skip')
  await eventually(() => page.text('.legend')).toContain('total 7 kWh · 1 gap')
  expect(await page.text('[data-range]')).toBe('13 Jan 2024, 00:00 – 04:00')
  expect((await own.get('/v1/datasources')).items).toEqual([])

  await page.getByRole('button', { name: 'Ingest this file' }).click()
  await page.locator('.title', { hasText: 'succeeded' }).waitFor()
  const [channel] = (await own.get('/v1/datasources/home/channels')).items
  expect(await own.values('home', channel.id)).toEqual([1.5, 2.5, 3])
})

test("users' text stays text", async () => {
  const own = new Api()
  const id = encodeURIComponent(HOSTILE)
  await own.put(`/v1/channels/${id}`, { unit: '<b>', description: HOSTILE })
  await own.put(`/v1/datasources/${id}`, { tags: [{ tag: HOSTILE, properties: { [HOSTILE]: HOSTILE } }] })
  await own.write(HOSTILE, HOSTILE, [1, 2])
  const page = await open(own, 'datasources')
  await Promise.all([page.waitForURL(/filter=/), page.locator('.chip').click()])
  await Promise.all([page.waitForURL(/datasources\//), page.locator('td > a').click()])
  await page.getByRole('application').press('ArrowRight')
  expect(await page.text('h1')).toBe(HOSTILE)
  expect(await page.text('.tooltip')).toContain(`${HOSTILE} 1 <b>`)
  expect(await page.locator('main img, main b').count()).toBe(0)
})

test('every page fits a narrow window, and says what to do when it is empty', async () => {
  const lists = ['datasources', 'files', 'runs', 'schedules', 'flows', 'rules', 'event-rules']
  const details = ['datasources/bakery', 'datasources/ulm', 'schedules/nightly', 'flows/clean', 'rules/contract']
  const page = await open(api, 'datasources', { width: 360 })
  for (const address of [...lists, ...details]) {
    const status = (await page.visit(address)).status()
    expect([address, status, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([
      address,
      200,
      360,
    ])
  }
  for (const address of lists) {
    const response = await page.request.get(`${api.server.url}/console/${api.namespace}-empty/${address}`)
    expect(await response.text(), address).toMatch(/class="empty"><strong>No .*? yet/)
  }
})
