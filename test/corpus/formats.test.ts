import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { corpusPath } from '../support/corpus.ts'
import { read, refusal } from '../unit/formats/read.ts'

const bytesOf = (file: string) => readFileSync(corpusPath(`data/${file}`))
const readCorpus = (file: string, settings = {}) => read(bytesOf(file), { name: basename(file), ...settings })
const example = (id: string) => readFileSync(`examples/transformations/${id}.yaml`, 'utf8')
const total = (series) => series.reduce((sum, one) => sum + one.sum, 0)
const near = (sum: number) => expect.closeTo(sum, 6)

const [BRUSSELS, VIENNA, PACIFIC] = ['Europe/Brussels', 'Europe/Vienna', 'America/Los_Angeles']

/** File, zone, range in UTC, and each series as count and sum. The figures are those of the corpus's index. */
const FILES: [string, string | undefined, string, ...[number, number, object?][]][] = [
  [
    'ausgrid/customer12_2011-2012.csv',
    'UTC',
    '2011-07-01T00:00 2012-07-01T00:00',
    [17568, 11876.738],
    [17568, 2592.808],
  ],
  [
    'e-redes/e-redes-sample.xlsx',
    'Europe/Lisbon',
    '2024-09-12T23:00 2025-09-12T23:00',
    [35040, 50528.436 / 4, { unit: 'kWh', estimated: 277 }],
  ],
  ['e-distribuzione/ExportData_settembre.csv', 'Europe/Rome', '2024-08-31T22:00 2024-09-30T22:00', [2880, 269.281]],
  ['fluvius/electricity_en_15min.csv', BRUSSELS, '2023-10-21T22:00 2023-12-31T23:00', [6819, 1462.321], [6819, 124.93]],
  [
    'fluvius/gas_en_hourly.csv',
    BRUSSELS,
    '2023-10-22T04:00 2023-12-31T23:00',
    [1699, 628.173, { unit: 'm³' }],
    [1699, 7095.984, { unit: 'kWh' }],
  ],
  [
    'fluvius/electricity_nl_15min.csv',
    BRUSSELS,
    '2021-10-11T22:00 2021-10-31T23:00',
    [818, 18.192, { estimated: 354 }],
    [464, 0],
  ],
  ['wiener-netze/wienernetze2.csv', VIENNA, '2023-02-28T23:00 2023-12-02T23:00', [5380, 764.055]],
  [
    'tinetz/tinetz_v2_Rohdaten_Oktober.csv',
    VIENNA,
    '2023-09-30T22:00 2023-10-31T23:00',
    [2980, 194.86, { unit: 'kWh' }],
  ],
  ['vorarlberg-netz/VorarlbergNetz.csv', VIENNA, '2023-08-14T22:00 2023-08-16T22:00', [192, 9.472]],
  ['sce/SCE_1mo_PV.csv', PACIFIC, '2025-02-01T08:00 2025-03-02T08:00', [2784, 1168.08], [2784, 95.17]],
  ['fingrid-datahub/consumption.csv', undefined, '2022-01-01T00:00 2022-10-15T21:00', [6909, 6566.01]],
  [
    'fingrid-datahub/15min-interval-error-at-15min.csv',
    undefined,
    '2023-09-17T00:00 2023-09-21T21:00',
    [459, 135.32, { blank: 9 }],
  ],
  [
    'smart-meter-texas/IntervalData.csv',
    'America/Chicago',
    '2022-03-01T06:00 2023-01-15T06:00',
    [30720, 6825.137, { interval: 'PT15M' }],
  ],
  [
    'enedis/Enedis_Conso_Heure_20230809-20240725_1429xxxxxxxxxx.csv',
    undefined,
    '2023-08-08T22:00 2024-07-24T22:00',
    [16848, 5830.467, { unit: 'kWh' }],
  ],
  [
    'enedis/consumption_load_curve_with_changing_resolution_2024-02-26_to_2024-02-27.json',
    'Europe/Paris',
    '2024-02-25T23:00 2024-02-26T22:00',
    [28, 0],
  ],
  [
    'spain-cnmc/consumo_facturado18_02_2020-18_03_2020-R.csv',
    'Europe/Madrid',
    '2020-02-17T23:00 2020-03-18T23:00',
    [720, 472.931],
  ],
  [
    'datadis/consumptionKWh_2023-10-01_to_2024-04-17.json',
    'Europe/Madrid',
    '2023-09-30T22:00 2024-04-17T22:00',
    [4799, 11632.579],
    [4799, 0],
  ],
  ['nem12/power-redacted.csv', undefined, '2023-10-18T14:00 2024-02-01T14:00', [30528, 560.5125], [30528, 302.865]],
  [
    'nem12/Example_NEM12_actual_interval.csv',
    undefined,
    '2004-01-31T14:00 2004-02-01T14:00',
    [48, 53.328],
    [48, 106.656],
  ],
  [
    'nem12/Example_NEM12_different_interval_length.csv',
    undefined,
    '2004-04-01T14:00 2004-04-02T14:00',
    [48, 254],
    [48, 120],
    [144, 33129.99],
  ],
  [
    'nem12/Example_NEM12_multiple_meters.csv',
    undefined,
    '2003-12-03T14:00 2003-12-05T14:00',
    [192, 1920],
    [192, 1920],
    [192, 9600],
    [192, 19200],
    [192, 3840],
    [192, 9600],
  ],
  [
    'nem12/Example_NEM12_multiple_quality.csv',
    undefined,
    '2004-04-16T14:00 2004-04-17T14:00',
    [48, 896.99, { estimated: 44 }],
  ],
  [
    'nem12/Example_NEM12_partialchannel.csv',
    undefined,
    '2023-02-28T14:00 2023-03-31T14:00',
    [288, 23.166],
    [8928, 270.738],
  ],
  [
    'nem12/Example_NEM12_substituted_interval.csv',
    undefined,
    '2003-07-31T14:00 2003-08-01T14:00',
    [48, 110.976],
    [48, 47053.848],
  ],
  [
    'nem12/Example_WesternPower.csv',
    'Australia/Perth',
    '2023-03-17T16:00 2023-03-18T16:00',
    [48, 0],
    [48, 0],
    [48, 0],
    [48, 0],
  ],
  ['green-button/electric_containerized.xml', undefined, '2011-01-01T08:00 2011-01-02T00:00', [8, 4.086]],
  ['green-button/gas_direct.xml', undefined, '2021-05-26T00:00 2021-10-26T00:00', [5, 140, { unit: 'therm' }]],
  [
    'green-button/TestGBDataHourlyNineDaysBinnedDaily.xml',
    undefined,
    '2014-01-01T05:00 2014-01-10T05:00',
    [216, 199.563],
  ],
  [
    'green-button/TestGBDataOneYearDailyBinnedMonthly.xml',
    undefined,
    '2013-01-01T05:00 2014-03-21T04:00',
    [444, 9917.817],
  ],
  ['entsoe-xml/BE_60M.xml', undefined, '2024-10-07T22:00 2024-10-08T22:00', [24, 1691.96]],
  [
    'entsoe-xml/DE_60M_15M_overlap.xml',
    undefined,
    '2024-10-05T22:00 2024-10-07T22:00',
    [48, 1317.55 + 2009.28],
    [192, 5737.61 + 8161.95],
  ],
  ['entsoe-xml/publication.a03curvetype.xml', undefined, '2024-01-01T00:00 2024-01-01T06:00', [6, 325]],
  ['entsoe-xml/gl.load.singlepoint.xml', undefined, '2015-12-31T23:00 2016-01-01T00:00', [1, 6288]],
  [
    'energinet-rsm012/cim_ValidMeteredDataForMeteringPoint.xml',
    undefined,
    '2024-06-28T22:00 2024-06-29T04:00',
    [6, 336],
  ],
  [
    'energinet-rsm012/cim_ValidMeteredDataForMeteringPointWithTwoTransactions.xml',
    undefined,
    '2024-06-28T22:00 2024-06-30T04:00',
    [12, 672],
  ],
  [
    'energinet-rsm012/cim_ValidMeteredDataForMeteringPoint.json',
    undefined,
    '2024-06-28T22:00 2024-06-29T04:00',
    [5, 1099],
  ],
  [
    'energinet-rsm012/ebix_ValidMeteredDataForMeteringPoint.xml',
    undefined,
    '2024-06-29T22:00 2024-06-30T22:00',
    [96, 2.245, { estimated: 0 }],
  ],
  [
    'energinet-rsm012/ebix_ValidPT1HMeteredDataForMeteringPoint.xml',
    undefined,
    '2024-06-28T22:00 2024-06-30T22:00',
    [48, 0],
  ],
  [
    'eda-austria/consumptionrecord_quater-hourly.xml',
    undefined,
    '2024-03-31T22:00 2024-04-01T22:00',
    [96, 0.719, { unit: 'kWh' }],
  ],
  ['tennet-mmchub/gl_marketdocument_soap.xml', undefined, '2023-12-31T23:00 2024-01-01T23:00', [96, 118.08]],
]

const rangeOf = (series) => {
  const times = series.flatMap(({ start, end }) => [start, end]).sort()
  return `${times[0].slice(0, 16)} ${times.at(-1).slice(0, 16)}`
}

describe('with no transformation', () => {
  test.each(FILES)('%s', async (file, timezone, range, ...expected) => {
    const { series, problems, duplicates, transformation } = await readCorpus(file, { timezone })
    expect(series).toMatchObject(expected.map(([count, sum, more]) => ({ count, sum: near(sum), ...more })))
    expect([rangeOf(series), problems, duplicates]).toEqual([range, [], 0])
    if (transformation) expect((await readCorpus(file, { transformation })).series).toEqual(series)
  })

  test.each([
    ['electricity', 60, 55165061.5],
    ['gas', 8, 233088.6],
  ])('the %s meters of a campus', async (fuel, meters, sum) => {
    const folder = join('cambridge-estates', fuel)
    const series = []
    for (const name of readdirSync(corpusPath(`data/${folder}`)))
      series.push(...(await readCorpus(join(folder, name), { timezone: 'UTC' })).series)
    expect(series).toMatchObject(Array(meters).fill({ count: 8760, kind: 'interval', unit: 'kWh' }))
    expect(total(series)).toBeCloseTo(sum, 3)
  })

  test.each([
    ['essential_load_data', 51812.417],
    ['bb_pvoutput_solar_data', 2293.048649],
  ])('the participants in %s', async (stem, sum) => {
    const name = readdirSync(corpusPath('data/embedded-network-au')).find((file) => file.startsWith(stem))
    const { series } = await readCorpus(`embedded-network-au/${name}`, { timezone: '+10:00' })
    expect(series).toMatchObject(
      Array.from({ length: 11 }, (_, index) => ({ datasource: `participant_${index + 1}`, count: 3066 })),
    )
    expect(total(series)).toBeCloseTo(sum, 5)
  })

  test.each([
    ['homewizard/15min_P1g-2025-3-1-2025-7-12.csv', '2025-02-28T23:00 2025-07-12T21:45', 11501, 1560.382, 1657.375],
    ['homewizard/homewizard_2022-09_15min_elec.csv', '2022-08-31T22:00 2022-09-30T21:45', 2880, 8350.274, 9206.09],
  ])('the registers in %s', async (file, range, count, first, last) => {
    const { series } = await readCorpus(file, { timezone: 'Europe/Amsterdam' })
    expect([series[0], rangeOf(series)]).toMatchObject([{ kind: 'register', count, first, last }, range])
  })

  test('a register beside its consumption', async () => {
    const { series } = await readCorpus('stromnetz-graz/stromnetz.graz.issue78-202603.csv')
    expect(series).toMatchObject([{ kind: 'register' }, { count: 2518, sum: near(369.003) }])
    expect([series[0].last - series[0].first, rangeOf(series.slice(1))]).toEqual([
      near(368.822),
      '2026-02-28T23:00 2026-03-31T22:00',
    ])
  })

  test('a row at a time that does not exist', async () => {
    const { series, problems } = await readCorpus('pge/PGE_test2.csv', { timezone: PACIFIC })
    expect(series).toMatchObject([{ count: 8807 - 1, sum: near(7874.25 - 0.12) }])
    expect([rangeOf(series), problems]).toMatchObject(['2024-02-16T08:00 2025-02-17T08:00', [{ line: 561 }]])
  })

  test('a third position in a period of two hours', async () => {
    const { series, problems } = await readCorpus('entsoe-xml/BE_15M_avg.xml')
    expect(series).toMatchObject([{ count: 20 + 2, sum: near(705.26 + 2 * 64.98) }])
    expect(problems).toMatchObject([{ message: 'position 3 lies beyond the end of its period' }])
  })

  test('a zip of many NMIs', async () => {
    const { readingCount, datasourceCount, series } = await readCorpus('nem12/Example_NEM12_ManyNMIs.zip')
    expect([readingCount, datasourceCount, series.length, total(series)]).toEqual([57024, 99, 198, 214621])
  })

  test('NEM13', async () => {
    expect((await readCorpus('nem13/Example_NEM13_consumption_data.csv')).series).toMatchObject([
      { sum: 1312.1 },
      { first: 6342.8, last: 7654.9 },
    ])
    const { series, problems } = await readCorpus('nem13/Example_NEM13_forward_estimate.csv')
    expect(series).toMatchObject([
      { sum: 111, estimated: 1 },
      { first: 888, last: 999 },
      { sum: 65 },
      { first: 950, last: 10015 },
    ])
    expect(problems).toMatchObject([{ line: 4 }])
  })

  test.each([
    ['nem12/invalid/Example_NEM12_15min_200_30min_300.csv', /96 values were expected.* 48 were found/],
    ['nem12/invalid/Example_NEM12_30min_200_15min_300.csv', /48 values were expected.* 96 were found/],
    ['nem12/invalid/Example_NEM12_powercor.csv', /3.333 on line 9 but 1.111 on line 3/],
    ['entsoe-xml/acknowledgement.invalidrequest.xml', /999 No matching data found/],
  ])('%s is refused', async (file, cause) => {
    expect((await refusal(bytesOf(file))).message).toMatch(cause)
  })
})

test.each([
  ['cambridge-estates/building_floor_roof_areas.csv', 'building_floors', 121, { floors: 5 }],
  ['embedded-network-au/participant_meta_data.csv', 'participant_tariffs', 11, { retail_tariff: 'Business TOU' }],
])('%s is master data for the example %s', async (file, id, count, properties) => {
  const { datasources } = await readCorpus(file, { transformation: example(id) })
  expect([datasources.length, datasources[0].tags]).toMatchObject([count, [{ properties }]])
})
