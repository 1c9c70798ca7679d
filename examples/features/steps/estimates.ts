import { Mismatch, path, type Scenario, Then } from 'meterloom/scenarios'

interface Readings {
  readings: { quality: string }[]
}

Then('at most {int}% of {string} is estimated', async function (this: Scenario, limit: number, channel: string) {
  await this.poll(async () => {
    const route = path`/v1/datasources/${this.datasourceId}/channels/${channel}/readings`
    const { readings } = await this.get<Readings>(route)
    const share = (100 * readings.filter(({ quality }) => quality === 'estimated').length) / readings.length
    if (!(share <= limit)) throw new Mismatch(`The estimated share of "${channel}"`, `at most ${limit}%`, `${share}%`)
  })
})
