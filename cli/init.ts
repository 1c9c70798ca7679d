import { existsSync } from 'node:fs'
import { cp, mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Command } from 'commander'
import { messageOf, Refusal } from '../domain/errors.ts'
import { EXAMPLES } from './examples.ts'

/** The part of the example project that needs neither a broker nor a hub, and starts nothing by itself. */
const STARTER = [
  'channels.yaml',
  'transformations/fleet_meters.yaml',
  'transformations/fleet_readings.yaml',
  'rules/daily_totals.ts',
  'flows/clean_readings.yaml',
  'flows/report_group.yaml',
  'aggregations/districts.yaml',
  'data/meters.csv',
  'data/readings.csv',
  'features/cleaning.feature',
  'features/districts.feature',
  'features/data/short-gap.csv',
  'features/steps/estimates.ts',
]

const NEXT_STEPS = `
  meterloom test features      # runs the scenarios
  meterloom serve              # leave it running, and go on in a second terminal
  meterloom apply .
  meterloom ingest data/meters.csv --transformation fleet_meters
  meterloom ingest data/readings.csv --transformation fleet_readings
  meterloom aggregate aggregations/districts.yaml`

/** Files that a folder may have already, in which case it keeps its own. */
function settingsFiles(): Record<string, string> {
  const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`
  const compilerOptions = { module: 'preserve', target: 'es2023', strict: true, noEmit: true, skipLibCheck: true }
  return {
    'package.json': json({ private: true, type: 'module' }),
    'tsconfig.json': json({ compilerOptions }),
    '.gitignore': 'node_modules\n.meterloom\n',
  }
}

async function scaffold(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true })
  for (const name of STARTER) await cp(join(EXAMPLES, name), join(folder, name))
  for (const [name, text] of Object.entries(settingsFiles()))
    if (!existsSync(join(folder, name))) await writeFile(join(folder, name), text)
}

export function addInit(program: Command): void {
  program
    .command('init [dir]')
    .description('make a small project to start from: channels, a rule, flows, sample data and scenarios')
    .action(async (folder = '.') => {
      const taken = STARTER.map((name) => join(folder, name)).find(existsSync)
      if (taken) throw new Refusal(`${taken} exists already, so nothing was written; choose another folder`)
      await scaffold(folder).catch((cause: unknown) => {
        throw new Refusal(`cannot make a project in ${folder}: ${messageOf(cause)}`, { cause })
      })
      const place = folder === '.' ? 'this folder' : folder
      console.log(
        `Made a project in ${place}. There, try these (after npx, if you installed it with npm):\n${NEXT_STEPS}`,
      )
    })
}
