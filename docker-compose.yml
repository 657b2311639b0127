# The TI under its real host names, and a runner that plays the scenarios against them.
#   make static && docker-compose up --build --exit-code-from runner
# To test your own client, put it in the runner's place.

x-offline: &offline
  build: .
  image: mock-ti:local
  read_only: true
  cap_drop: [ALL]
  # Docker passes names that it does not know to this server. None listens there, so not even a look-up leaves.
  dns: [127.0.0.1]

services:
  ti:
    <<: *offline
    environment:
      MOCK_TI_PORT: 80
      MOCK_TI_TLS_PORT: 443
      MOCK_TI_QUIET: "true"
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0
    networks:
      ti:
        aliases:
          - idp.zentral.idp.splitdns.ti-dienste.de
          - idp-ref.zentral.idp.splitdns.ti-dienste.de
          - idp-test.zentral.idp.splitdns.ti-dienste.de
          - idp.app.ti-dienste.de
          - idp-ref.app.ti-dienste.de
          - idp-test.app.ti-dienste.de
          - erp.zentral.erp.splitdns.ti-dienste.de
          - erp-ref.zentral.erp.splitdns.ti-dienste.de
          - erp-dev.zentral.erp.splitdns.ti-dienste.de
          - erp-test.zentral.erp.splitdns.ti-dienste.de
          - erp.app.ti-dienste.de
          - erp-ref.app.ti-dienste.de
          - erp-dev.app.ti-dienste.de
          - erp-test.app.ti-dienste.de
          - subscription.zentral.erp.splitdns.ti-dienste.de
          - subscription-ref.zentral.erp.splitdns.ti-dienste.de
          - subscription-dev.zentral.erp.splitdns.ti-dienste.de
          - download.tsl.ti-dienste.de
          - download-ref.tsl.ti-dienste.de
          - download-test.tsl.ti-dienste.de
          - fhir-directory.vzd.ti-dienste.de
          - fhir-directory-ref.vzd.ti-dienste.de
          - fhir-directory-test.vzd.ti-dienste.de
          - fhir-directory-tu.vzd.ti-dienste.de
          - apovzd.app.ti-dienste.de
          - konnektor.konlan
          - idp.erezept-instanz1.titus.ti-dienste.de
          - fd.erezept-instanz1.titus.ti-dienste.de
          - kon-instanz2.titus.ti-dienste.de

  runner:
    <<: *offline
    command:
      - run
      - --konnektor-url=https://konnektor.konlan
      - --idp-url=https://idp-ref.zentral.idp.splitdns.ti-dienste.de
      - --fachdienst-url=https://erp-ref.zentral.erp.splitdns.ti-dienste.de
      - --ca=/tls-root.pem
    volumes:
      - ./certs/tls-root.pem:/tls-root.pem:ro
    healthcheck:
      disable: true
    depends_on:
      ti:
        condition: service_healthy
    networks: [ti]

networks:
  ti:
    # No route leads out, so the real names can reach nothing but the service above.
    internal: true
