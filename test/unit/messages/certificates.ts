import { execFileSync } from 'node:child_process'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { tempFolder } from '../../support/process.ts'

export const PASSPHRASE = 'a-secret-passphrase'

/** The `tls` options of a hub that demands a client certificate, and the `settings` that meet it. */
export function makeCertificates() {
  const folder = tempFolder()
  const file = (name) => join(folder, name)
  const openssl = (args) => execFileSync('openssl', args.split(' '), { cwd: folder, stdio: 'pipe' })
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -addext subjectAltName=IP:127.0.0.1'
  const pass = `pass:${PASSPHRASE}`
  openssl(`${request} -subj /CN=hub -keyout hub.key -out hub.crt -nodes`)
  openssl(`${request} -subj /CN=client -keyout client.key -out client.crt -passout ${pass}`)
  openssl(`pkcs12 -export -in client.crt -inkey client.key -out client.pfx -passin ${pass} -passout ${pass}`)
  const [key, cert, ca] = ['hub.key', 'hub.crt', 'client.crt'].map((name) => readFileSync(file(name)))
  return {
    tls: { key, cert, ca, requestCert: true, rejectUnauthorized: true },
    settings: {
      METERLOOM_HUB_MMCHUB_CERT: file('client.crt'),
      METERLOOM_HUB_MMCHUB_KEY: file('client.key'),
      METERLOOM_HUB_MMCHUB_PASSPHRASE: PASSPHRASE,
      METERLOOM_HUB_MMCHUB_CA: file('hub.crt'),
    },
    file,
    remove: () => rmSync(folder, { recursive: true }),
  }
}
