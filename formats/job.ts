import type { FileContent, StoreFacts } from '../domain/ingestion/content.ts'
import type { ReadOptions } from '../domain/ingestion/options.ts'
import type { Transformation } from '../domain/ingestion/transformation.ts'
import type { Zone } from '../domain/time/zones.ts'
import type { Findings, Reject } from './findings.ts'
import type { MasterData } from './mapping/master-data.ts'
import type { Collector } from './series/collector.ts'

export interface ReadFileInput {
  /** A local file. */
  path: string
  /** The name that the user gave it. */
  name: string
  transformation?: Transformation | undefined
  options: ReadOptions
  /** May be called before a later fault refuses the file, so stage what it gives. */
  onContent(content: FileContent): Promise<void>
  onReject?: ((reject: Reject) => void | Promise<void>) | undefined
  onProgress?: ((fraction: number) => void) | undefined
  signal?: AbortSignal | undefined
  /** Runs a user's AbstractTransformRule over a batch of cells. */
  transformValues?: ((rule: string, params: Record<string, unknown>, values: string[]) => Promise<string[]>) | undefined
  store?: StoreFacts | undefined
}

/** A local file to read: the user's own, or one unpacked from it. */
export interface Part {
  path: string
  name: string
  /** Names it in problems, where the user's file holds several. */
  label?: string | undefined
}

/** What every stage of reading one file shares. */
export interface Job {
  input: ReadFileInput
  /** The user's options over the transformation's settings. */
  options: ReadOptions
  findings: Findings
  collector: Collector
  masterData: MasterData
  /** The formats met, outermost first. */
  formats: Set<string>
  /** The transformations that detection wrote. */
  layouts: Transformation[]
  zoneOf(name: string): Zone
  /** A new path in a folder that is removed when the job ends. */
  scratchPath(): string
  /** Lets the event loop run when due, hands over rejects, and throws once cancelled. Call it every few ms. */
  breathe(): Promise<void>
  /** Says which share of the whole job the next stage is, and gives the share of the one before. */
  stage(from: number, to: number): { from: number; to: number }
  /** How far the current stage has come, from 0 to 1. */
  progress(fraction: number): void
}

/** A file's name without folders and extensions. */
export function stemOf(name: string): string {
  const base = name.split(/[\\/]/).at(-1) ?? name
  return base.replace(/(?:\.[a-z][a-z\d]{0,5})?(?:\.gz|\.zip)?$/i, '') || base
}
