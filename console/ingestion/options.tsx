import { type ReadOptions, readOptionsSchema } from '../../domain/ingestion/options.ts'
import type { Html } from '../layout/page.tsx'
import { Select } from '../layout/parts.tsx'

const DETECT = ['', 'Detect']

const TEXTS: [keyof ReadOptions, string, string][] = [
  ['unit', 'Unit', 'kWh'],
  ['interval', 'Interval', 'PT15M'],
  ['delimiter', 'Delimiter', ';'],
  ['encoding', 'Encoding', 'windows-1250'],
  ['sheet', 'Sheet', 'Sheet1'],
]

const CHOICES: [keyof ReadOptions, string, string[][]][] = [
  ['dateOrder', 'Date order', [DETECT, ['dmy', 'Day first'], ['mdy', 'Month first'], ['ymd', 'Year first']]],
  ['stamps', 'Stamps mark the', [DETECT, ['start', 'Start'], ['end', 'End']]],
  ['decimal', 'Decimal mark', [DETECT, ['point', 'Point: 1.5'], ['comma', 'Comma: 1,5']]],
  ['kind', 'Kind', [DETECT, ['interval', 'Per interval'], ['register', 'Register'], ['gauge', 'Gauge']]],
  ['power', 'Power', [DETECT, ['toEnergy', 'Turn into energy'], ['keep', 'Keep']]],
  ['onError', 'On error', [['', 'Refuse the file'], ['skip', 'Skip the row']]],
  ['onConflict', 'On conflict', [['', 'Count as an error'], ['first', 'Keep the first'], ['last', 'Keep the last']]],
]

function Text({ name, label, example }: { name: keyof ReadOptions; label: string; example: string }): Html {
  return (
    <label class="grow" title={readOptionsSchema.shape[name].description}>
      {label}
      <input name={name} placeholder={`e.g. ${example}`} list={name === 'timezone' ? 'zones' : undefined} autocomplete="off" />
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
        <Text name="timezone" label="Time zone" example="Europe/Berlin" />
        <Text name="datasource" label="Datasource" example="meter-001" />
        <Text name="channel" label="Channel" example="raw" />
        <datalist id="zones">
          {['UTC', ...Intl.supportedValuesOf('timeZone')].map((zone) => (
            <option value={zone} />
          ))}
        </datalist>
      </div>
      <details>
        <summary>More options</summary>
        <div class="filters even">
          {CHOICES.map(([name, label, options]) => (
            <Select label={label} name={name} options={options} />
          ))}
          {TEXTS.map(([name, label, example]) => (
            <Text name={name} label={label} example={example} />
          ))}
        </div>
      </details>
    </>
  )
}
