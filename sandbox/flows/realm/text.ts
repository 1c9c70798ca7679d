const CHUNK = 8192

/** The bytes of `numbers` as UTF-16 code units: one string crosses vm2's bridge far faster than an array. */
export function numbersToText(numbers: Float64Array): string {
  const units = new Uint16Array(numbers.buffer, numbers.byteOffset, numbers.length * 4)
  let text = ''
  for (let from = 0; from < units.length; from += CHUNK) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(from, from + CHUNK))
  }
  return text
}

export function textToNumbers(text: string): Float64Array {
  const units = new Uint16Array(text.length)
  for (let position = 0; position < text.length; position++) units[position] = text.charCodeAt(position)
  return new Float64Array(units.buffer)
}
