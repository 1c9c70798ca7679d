import { z } from 'zod'
import { parseOrRefuse } from '../validation.ts'
import { type Environment, environmentSchema } from './hub.ts'

/** How to meet one hub over TLS. `cert`, `key` and `ca` are paths or PEM text, and `pfx` is a path. */
export type HubCredentials = Partial<Record<'cert' | 'key' | 'pfx' | 'passphrase' | 'ca', string | undefined>>

export interface HubSettings {
  /** The base URL of requests that do not choose one. */
  environment: Environment
  credentialsOf(hub: { name: string; environment: Environment; namespace: string }): HubCredentials
}

/** Reads METERLOOM_HUB_*. The secrets stay inside the closure, where no log or answer can list them. */
export function readHubSettings(variables: Readonly<Record<string, string | undefined>>): HubSettings {
  const schema = z.object({ METERLOOM_HUB_ENVIRONMENT: environmentSchema.default('test') })
  return {
    environment: parseOrRefuse(schema, variables, 'environment').METERLOOM_HUB_ENVIRONMENT,
    credentialsOf({ name, environment, namespace }): HubCredentials {
      const prefix = `METERLOOM_HUB_${name.toUpperCase().replace(/[^A-Z0-9]+/g, '_')}`
      const read = (setting: string): string | undefined =>
        variables[`${prefix}_${environment.toUpperCase()}_${setting}`] ?? variables[`${prefix}_${setting}`]
      const allowed = read('NAMESPACES')?.split(/\s*,\s*/)
      if (allowed && !allowed.includes(namespace)) return { ca: read('CA') }
      return { cert: read('CERT'), key: read('KEY'), pfx: read('PFX'), passphrase: read('PASSPHRASE'), ca: read('CA') }
    },
  }
}
