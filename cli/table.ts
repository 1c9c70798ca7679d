// Users' text must not be able to steer the terminal.
export const printable = (cell: string): string =>
  cell.replace(/\p{Cc}/gu, (character) =>
    JSON.stringify(character)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  )

/** Rows under a header, in columns. Columns of numbers are aligned to the right. */
export function formatTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header, ...rows].map((row) => row.map(printable))
  const columns = header.map((_, index) => ({
    width: all.reduce((widest, row) => Math.max(widest, row[index]?.length ?? 0), 0),
    numeric: rows.length > 0 && rows.every((row) => /^-?[\d,.]*$/.test(row[index] ?? '')),
  }))
  const format = (row: string[]): string =>
    columns
      .map(({ width, numeric }, index) => (row[index] ?? '')[numeric ? 'padStart' : 'padEnd'](width))
      .join('  ')
      .trimEnd()
  return all.map(format).join('\n')
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`
}
