import { readdirSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { ReadOptions } from '../../domain/ingestion/options.ts'
import { overlayReadings, type Readings } from '../../domain/readings/readings.ts'
import { readFile } from '../../formats/read-file.ts'
import { Series } from '../../rules/index.ts'

export interface Meter {
  name: string
  timezone: string
  readings: Series
}

interface Source {
  folder: string
  file: RegExp
  options: ReadOptions & { timezone: string }
}

/** Every file with four complete weeks of one home's intervals. Files without a zone keep a fixed offset. */
const HOUSEHOLDS: Source[] = [
  { folder: 'ausgrid', file: /customer12/, options: { timezone: '+10:00' } },
  { folder: 'datadis', file: /consumptionKWh/, options: { timezone: 'Europe/Madrid' } },
  { folder: 'e-distribuzione', file: /settembre/, options: { timezone: 'Europe/Rome' } },
  { folder: 'e-redes', file: /sample/, options: { timezone: 'Europe/Lisbon' } },
  { folder: 'enedis', file: /Conso_Heure/, options: { timezone: 'Europe/Paris' } },
  { folder: 'fingrid-datahub', file: /^consumption\.csv/, options: { timezone: 'Europe/Helsinki' } },
  { folder: 'fluvius', file: /electricity_en/, options: { timezone: 'Europe/Brussels' } },
  { folder: 'pge', file: /PGE/, options: { timezone: 'America/Los_Angeles' } },
  { folder: 'sce', file: /SCE/, options: { timezone: 'America/Los_Angeles' } },
  { folder: 'smart-meter-texas', file: /Interval/, options: { timezone: 'America/Chicago' } },
  { folder: 'spain-cnmc', file: /18_02_2020/, options: { timezone: 'Europe/Madrid' } },
  { folder: 'tinetz', file: /Rohdaten_Oktober/, options: { timezone: 'Europe/Vienna' } },
  { folder: 'wiener-netze', file: /wienernetze2/, options: { timezone: 'Europe/Vienna' } },
]

const SOURCES = {
  buildings: [{ folder: 'cambridge-estates/electricity', file: /\.csv$/, options: { timezone: 'UTC' } }],
  gas: [{ folder: 'cambridge-estates/gas', file: /\.csv$/, options: { timezone: 'UTC' } }],
  households: HOUSEHOLDS,
} satisfies Record<string, Source[]>

export type Group = keyof typeof SOURCES

/** The file's interval series with the largest total, which is its consumption. */
async function readMeter(path: string, options: Source['options']): Promise<Meter> {
  const pieces = new Map<string, Readings[]>()
  await readFile({
    path,
    name: basename(path),
    options: { ...options, onError: 'skip' },
    onContent: async (content) => {
      if (content.type !== 'series' || content.kind !== 'interval') return
      const key = `${content.datasource}/${content.channel}`
      pieces.set(key, [...(pieces.get(key) ?? []), content.readings])
    },
  })
  const { timezone } = options
  const all = [...pieces.values()].map((parts) => {
    const { times, lengths, values, qualities } = overlayReadings(parts)
    return Series.ofColumns({ times, lengths, values, qualities }, { timezone })
  })
  const longest = Math.max(...all.map(({ length }) => length))
  const [readings] = all.filter(({ length }) => length > longest / 2).sort((a, b) => b.sum() - a.sum())
  if (!readings) throw new Error(`${path} holds no interval readings`)
  return { name: basename(path), timezone, readings }
}

/** `data` is the corpus folder that holds `cambridge-estates` and the others. */
export async function loadMeters(data: string, group: Group): Promise<Meter[]> {
  const meters: Meter[] = []
  for (const { folder, file, options } of SOURCES[group]) {
    const names = readdirSync(join(data, folder)).filter((name) => file.test(name))
    for (const name of names.sort()) meters.push(await readMeter(join(data, folder, name), options))
  }
  return meters
}
