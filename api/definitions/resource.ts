import type { z } from 'zod'
import type { Role } from '../../domain/access/keys.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import type { ApiServices } from '../services.ts'

export interface Subject {
  services: ApiServices
  namespace: string
  id: string
}

/** Another definition that one needs, and the field that names it. */
export interface Reference {
  kind: DefinitionKind<unknown>
  id: string
  field: string
}

/** A kind of definition as the API serves it: PUT, GET, DELETE, a list and the earlier versions. */
export interface Resource<Body extends object> {
  kind: DefinitionKind<Body>
  /** The heading under which the API docs list it. */
  tag: string
  /** The weakest key that may change one. */
  role: Role
  /** How deep its JSON may be nested, where the usual limit is too low. */
  maxDepth?: number
  /** Checks what the schema cannot, and lists what the definition needs. Each must exist, and cannot then be deleted. */
  inspect?(subject: Subject, body: Body): Promise<Reference[]>
  /** Refuses a deletion for a reason other than a reference. */
  checkDelete?(subject: Subject): Promise<void>
  /** Brings anything outside the store in line. Called after every PUT and DELETE, even one that changed nothing. */
  afterWrite?(subject: Subject, body: Body | null): Promise<void>
  /** Fields to show in place of those of the stored body. What changes without a PUT goes under `state`. */
  present?(subject: Subject, body: Body): Promise<Record<string, unknown>>
  /** For the docs: the fields that `present` adds. */
  shown?: z.ZodRawShape
}
