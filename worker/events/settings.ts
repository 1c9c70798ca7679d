import { readFileSync } from 'node:fs'
import { z } from 'zod'
import type { BrokerSettings } from '../../activities/events/mqtt-connection.ts'
import type { EventHub } from '../../clickhouse/events/hub.ts'
import { messageOf } from '../../domain/errors.ts'
import { execTimeSchema, severitySchema } from '../../domain/events/definitions.ts'
import { filterSchema } from '../../domain/events/topics.ts'
import { namespaceSchema } from '../../domain/ids.ts'
import { parseOrRefuse } from '../../domain/validation.ts'

const whole = (least: number, most: number): z.ZodCoercedNumber => z.coerce.number().int().min(least).max(most)

const listOf = (item: z.ZodString): z.ZodType<string[], string> =>
  z
    .string()
    .transform((text) => text.split(',').map((part) => part.trim()))
    .pipe(z.array(item))

const fileSchema = z.string().transform((path, context) => {
  try {
    return readFileSync(path)
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) })
    return z.NEVER
  }
})

const SCHEMES = { tcp: 'mqtt', ssl: 'mqtts', tls: 'mqtts' }

const urlSchema = z
  .string()
  .transform((text) =>
    Object.entries(SCHEMES).reduce((url, [alias, scheme]) => url.replace(new RegExp(`^${alias}:`), `${scheme}:`), text),
  )
  .refine(
    (text) => /^mqtts?:\/\/[^/]/.test(text) && URL.canParse(text) && !/%(?![\da-f]{2})/i.test(text),
    'must look like mqtt://user:password@host:1883 or mqtts://host:8883, with special characters percent-encoded',
  )
  .transform((text) => new URL(text))

const environmentSchema = z.object({
  METERLOOM_MQTT_PORT: whole(0, 65_535).optional(),
  MQTT_URL: urlSchema.optional(),
  MQTT_NAMESPACE: namespaceSchema.default('default'),
  MQTT_TOPICS: listOf(filterSchema).default(['#']),
  MQTT_CLIENT_ID: z.string().optional(),
  MQTT_KEEPALIVE_SECONDS: whole(1, 65_535).default(20),
  // Twice this must fit the window in which repeats are recognised.
  MQTT_MAX_INFLIGHT: whole(1, 16_000).default(16_000),
  MQTT_CA_FILE: fileSchema.optional(),
  MQTT_CERT_FILE: fileSchema.optional(),
  MQTT_KEY_FILE: fileSchema.optional(),
  METERLOOM_PMQ_QUEUES: listOf(z.string().regex(/^\/[^/]{1,254}$/, 'must be a "/" and a name')).default([
    '/gwa-rule-engine',
  ]),
  METERLOOM_PMQ_NAMESPACE: namespaceSchema.default('default'),
  METERLOOM_PMQ_MESSAGE_SIZE: whole(128, 1024 * 1024).default(8192),
  METERLOOM_PMQ_MESSAGE_COUNT: whole(1, 65_536).default(10),
  METERLOOM_MAX_EXEC_TIME: z.coerce.number().pipe(execTimeSchema).default(100),
  METERLOOM_RULE_LOG_SEVERITY: severitySchema.default('INFO'),
})

export interface QueueSettings {
  names: string[]
  namespace: string
  messageSize: number
  messageCount: number
}

export interface EventSettings {
  /** Of the embedded broker, if there is to be one; 0 takes any free port. */
  mqttPort: number | undefined
  broker: BrokerSettings | undefined
  queues: QueueSettings
  defaults: EventHub['defaults']
}

export function readEventSettings(environment: NodeJS.ProcessEnv): EventSettings {
  const values = parseOrRefuse(environmentSchema, environment, 'environment')
  return {
    mqttPort: values.METERLOOM_MQTT_PORT,
    broker: values.MQTT_URL && {
      url: values.MQTT_URL,
      namespace: values.MQTT_NAMESPACE,
      clientId: values.MQTT_CLIENT_ID,
      topics: values.MQTT_TOPICS,
      keepaliveSeconds: values.MQTT_KEEPALIVE_SECONDS,
      maxInflight: values.MQTT_MAX_INFLIGHT,
      tls: { ca: values.MQTT_CA_FILE, cert: values.MQTT_CERT_FILE, key: values.MQTT_KEY_FILE },
    },
    queues: {
      names: values.METERLOOM_PMQ_QUEUES,
      namespace: values.METERLOOM_PMQ_NAMESPACE,
      messageSize: values.METERLOOM_PMQ_MESSAGE_SIZE,
      messageCount: values.METERLOOM_PMQ_MESSAGE_COUNT,
    },
    defaults: { max_exec_time: values.METERLOOM_MAX_EXEC_TIME, rule_log_severity: values.METERLOOM_RULE_LOG_SEVERITY },
  }
}
