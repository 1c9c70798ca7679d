import { optionName, type ReadOptions, readOptionsSchema } from '../../domain/ingestion/options.ts'
import type { Html } from '../layout/page.tsx'
import { Select } from '../layout/parts.tsx'

const DETECT = ['', 'Detect']

const LABELS: Record<keyof ReadOptions, string> = {
  timezone: 'Time zone',
  datasource: 'Datasource',
  channel: 'Channel',
  unit: 'Unit',
  kind: 'Kind',
  power: 'Power',
  interval: 'Interval',
  stamps: 'Stamps',
  dateOrder: 'Date order',
  decimal: 'Decimal mark',
  encoding: 'Encoding',
  delimiter: 'Delimiter',
  sheet: 'Sheet',
  onError: 'On error',
  onConflict: 'On conflict',
}

/** A reader's message names options as flags; here they are fields. */
export function inFormWords(message: string): string {
  return readOptionsSchema.keyof().options.reduce((text, option) => {
    const [flag] = optionName(option).split(' ')
    return text.replace(new RegExp(`(?<![\\w-])${flag}\\b(?: \\(${option}\\))?`, 'g'), `“${LABELS[option]}”`)
  }, message)
}

const TEXTS: [keyof ReadOptions, string][] = [
  ['unit', 'kWh'],
  ['interval', 'PT15M'],
  ['delimiter', ';'],
  ['encoding', 'windows-1250'],
  ['sheet', 'Sheet1'],
]

const CHOICES: [keyof ReadOptions, string[][]][] = [
  ['dateOrder', [DETECT, ['dmy', 'Day first'], ['mdy', 'Month first'], ['ymd', 'Year first']]],
  ['stamps', [DETECT, ['start', 'Start'], ['end', 'End']]],
  ['decimal', [DETECT, ['point', 'Point: 1.5'], ['comma', 'Comma: 1,5']]],
  ['kind', [DETECT, ['interval', 'Per interval'], ['register', 'Register'], ['gauge', 'Gauge']]],
  ['power', [DETECT, ['toEnergy', 'Turn into energy'], ['keep', 'Keep']]],
  [
    'onError',
    [
      ['', 'Refuse the file'],
      ['skip', 'Skip the row'],
    ],
  ],
  [
    'onConflict',
    [
      ['', 'Is an error'],
      ['first', 'Keep the first'],
      ['last', 'Keep the last'],
    ],
  ],
]

function Text({ name, example }: { name: keyof ReadOptions; example: string }): Html {
  return (
    <label class="grow" title={readOptionsSchema.shape[name].description}>
      {LABELS[name]}
      <input
        name={name}
        placeholder={`e.g. ${example}`}
        list={name === 'timezone' ? 'zones' : undefined}
        autocomplete="off"
      />
    </label>
  )
}

/** What a user can say about a file. The fields are named as the API's query parameters. */
export function ReadOptionFields({ transformations }: { transformations: string[] }): Html {
  const layouts = [['', 'Detect the layout'], ...transformations.map((id) => [id])]
  return (
    <>
      <div class="filters">
        <Select label="Transformation" name="transformation" options={layouts} />
        <Text name="timezone" example="Europe/Berlin" />
        <Text name="datasource" example="meter-001" />
        <Text name="channel" example="raw" />
        <datalist id="zones">
          {['UTC', ...Intl.supportedValuesOf('timeZone')].map((zone) => (
            <option value={zone} />
          ))}
        </datalist>
      </div>
      <details>
        <summary>More options</summary>
        <div class="filters even">
          {CHOICES.map(([name, options]) => (
            <Select label={LABELS[name]} name={name} options={options} />
          ))}
          {TEXTS.map(([name, example]) => (
            <Text name={name} example={example} />
          ))}
        </div>
      </details>
    </>
  )
}
