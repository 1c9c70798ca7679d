import { z } from 'zod'

export const MAX_ID_LENGTH = 256

/** The id of a datasource, channel or definition: any printable text that can be one segment of a URL. */
export const idSchema = z
  .string()
  .min(1, 'must not be empty')
  .max(MAX_ID_LENGTH, `must be at most ${MAX_ID_LENGTH} characters`)
  .refine((id) => !/[\p{Cc}\p{Cs}]/u.test(id), 'must not hold control characters')
  .refine((id) => id !== '.' && id !== '..', 'must not be "." or ".."')

export const namespaceSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,63}$/,
    'must be 1 to 64 letters, digits, "_", "." or "-", starting with a letter or digit',
  )
