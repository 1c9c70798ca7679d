const LETTERS: Record<string, string> = { ß: 'ss', ø: 'o', æ: 'ae', ł: 'l', đ: 'd', ı: 'i' }

/** Lower-case words without accents, split at punctuation and camel case: `ZählerStand_kWh` gives `zahler stand kwh`. */
export function wordsOf(text: string): string {
  return text
    .slice(0, 400)
    .replace(/([kKMG])(W|VA|var)(h|H|rh|Rh|r|R)?(?![a-z])/g, (unit) => ` ${unit.toLowerCase()} `)
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu}{2})(\p{Lu}\p{Ll}{2})/gu, '$1 $2')
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[ßøæłđı]/g, (letter) => LETTERS[letter] ?? letter)
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim()
}

/** Matches any of a list of words in the output of `wordsOf`. In an entry, `*` is any letters and `_` an optional space. */
export function vocabulary(list: string): RegExp {
  const entries = list
    .trim()
    .split(/\s+/)
    .map((entry) => entry.replaceAll('*', '\\S*').replaceAll('_', ' ?'))
  return new RegExp(`(?:^| )(?:${entries.join('|')})(?= |$)`)
}
