const MIB = 1024 * 1024

/** Past any of these a file is refused. docs/limits.md lists them. */
export const LIMITS = Object.freeze({
  fileBytes: 16 * 1024 * MIB,
  /** An archive may always expand to `freeExpansionBytes`, and beyond that to `expansionRatio` times its size. */
  freeExpansionBytes: 64 * MIB,
  expansionRatio: 200,
  archiveMembers: 10_000,
  archiveDepth: 3,
  rowBytes: MIB,
  columns: 16_384,
  treeDepth: 64,
  treePaths: 10_000,
  /** Elements in one time series of a standard document, and rows under one repeated parent in other trees. */
  treeNodes: 2_000_000,
  sharedStringBytes: 256 * MIB,
  periodSlots: 1_000_000,
  /** Readings that one file's A03 curves may imply without writing them. */
  impliedReadings: 20_000_000,
  /** Unless bad rows are skipped: the file is refused by then, and counting on is only slow. */
  badRows: 100_000,
  series: 1_000_000,
  /** Rows of one series within five days. */
  windowRows: 4_000_000,
  distinctTexts: 1_000_000,
  distinctTextBytes: 128 * MIB,
  tagChanges: 2_000_000,
})

export function mebibytes(bytes: number): string {
  return `${Math.round(bytes / MIB).toLocaleString('en')} MiB`
}
