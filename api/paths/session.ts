import type { Call } from '../http/routes.ts'
import type { ApiServices } from '../services.ts'
import type { CatalogLock } from './lock.ts'

/** One request for statements that change something. */
export interface Session extends Call {
  services: ApiServices
  lock: CatalogLock
}
