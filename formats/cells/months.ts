import { wordsOf } from './words.ts'

/** The first letters of each month's names in the languages of Europe, without accents. */
const STEMS = [
  'jan ene gen ian tammi sty led jaan saus',
  'feb fev helmi lut uno veeb vas',
  'mar mrt mrz maa maer brez kov',
  'apr avr abr huhti kwi dub bal',
  'may mai mei maj mag touko kvet geg',
  'jun juin giu iun kesa cze cerven cervna juun birz',
  'jul juil lug iul heina lip cervenec cervence juul liep',
  'aug aou ago elo sie srp avg rugp',
  'sep set syys wrz zar szep rugs',
  'oct okt ott out loka paz rij spal',
  'nov marras lis noi lapk',
  'dec dez dic des joulu gru pro dets',
]
  .flatMap((stems, index) => stems.split(' ').map((stem) => ({ stem, month: index + 1 })))
  .sort((a, b) => b.stem.length - a.stem.length)

/** The month, from 1, that a name or its abbreviation stands for. */
export function monthOf(name: string): number | undefined {
  const word = wordsOf(name).replaceAll(' ', '')
  return STEMS.find(({ stem }) => word.startsWith(stem))?.month
}
