#!/bin/sh
# Makes a sandbox, calls the IDP and the Fachdienst under their real names, and shows what the sandbox saw.
set -eu
ti=${MOCK_TI_URL:-http://127.0.0.1:7080}
name=curl-$$

curl -fsS "$ti/_admin/sandboxes" -d "{\"name\": \"$name\"}" >/dev/null
curl -fsS "$ti/_admin/trust/tls-root.pem" -o tls-root.pem

# The proxy's user name picks the sandbox. The empty --noproxy keeps NO_PROXY from sending a call to the real host.
fetch() {
  curl -fsS --proxy "$ti" --proxy-user "$name:x" --noproxy '' --cacert tls-root.pem -A 'myPVS/1.0 myCompany/gematikTestPs' "$@"
}
fetch https://idp-ref.zentral.idp.splitdns.ti-dienste.de/.well-known/openid-configuration -o discovery.jwt
fetch https://erp-ref.zentral.erp.splitdns.ti-dienste.de/VAUCertificate -H 'X-erp-user: l' -o vau.der

curl -fsS "$ti/s/$name/_admin/journal"
curl -fsS -X DELETE "$ti/_admin/sandboxes/$name"
