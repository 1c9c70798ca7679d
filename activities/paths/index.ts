import { type CatalogBatch, changeCatalog, type Rejection } from '../../clickhouse/paths/change-catalog.ts'
import { type Erasure, erase } from '../../clickhouse/paths/erase.ts'
import type { WorkerContext } from '../context.ts'

export type { CatalogBatch, Erasure, Rejection }

export interface CatalogSteps {
  applyCatalogChanges(batch: CatalogBatch, change: string): Promise<(Rejection | null)[]>
  eraseReadings(erasure: Erasure): Promise<void>
}

export function catalogSteps(context: WorkerContext): CatalogSteps {
  return {
    applyCatalogChanges: (batch, change) => changeCatalog(context, batch, change),
    eraseReadings: (erasure) => erase(context, erasure),
  }
}
