name: The Konnektor answers requests in the form that gematik's document prints
clock: 2027-01-05
steps:
  # The document names a CertificateService 7.4, which no schema has.
  - http: &read
      service: konnektor
      target: /ws/CertificateService
      headers:
        Content-Type: text/xml; charset=UTF-8
        SOAPAction: '"http://ws.gematik.de/conn/CertificateService/v7.4#ReadCardCertificate"'
      body: |
        <Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
          <ReadCardCertificate xmlns="http://ws.gematik.de/conn/CertificateService/v7.4"
              xmlns:c="http://ws.gematik.de/conn/ConnectorCommon/v5.0">
            <c:CardHandle>smc-b_2</c:CardHandle>
            <Context xmlns="http://ws.gematik.de/conn/ConnectorContext/v2.0">
              <c:MandantId>Mandant1</c:MandantId><c:ClientSystemId>myPVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId>
            </Context>
            <CertRefList><CertRef>C.AUT</CertRef></CertRefList>
          </ReadCardCertificate>
        </Body></Envelope>
    expect: {body: {contains: CN=GEM.SMCB-CA99}}
  # It names no signature type, and gets the key whose certificate was read.
  - http: &sign
      service: konnektor
      target: /ws/AuthSignatureService
      headers:
        Content-Type: text/xml; charset=UTF-8
        SOAPAction: '"http://ws.gematik.de/conn/SignatureService/v7.4#ExternalAuthenticate"'
      body: |
        <Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
          <ExternalAuthenticate xmlns="http://ws.gematik.de/conn/SignatureService/v7.4"
              xmlns:c="http://ws.gematik.de/conn/ConnectorCommon/v5.0">
            <c:CardHandle>smc-b_2</c:CardHandle>
            <Context xmlns="http://ws.gematik.de/conn/ConnectorContext/v2.0">
              <c:MandantId>Mandant1</c:MandantId><c:ClientSystemId>myPVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId>
            </Context>
            <BinaryString>
              <Base64Data xmlns="urn:oasis:names:tc:dss:1.0:core:schema">AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=</Base64Data>
            </BinaryString>
          </ExternalAuthenticate>
        </Body></Envelope>
    expect: {body: {contains: 'Type="urn:bsi:tr:03111:ecdsa"'}}
  - login: {by: smcb-apotheke, as-printed: true}
    expect: {finding: []}
  # The document prints the answers of product type 5.
  - settings: {default_key_type: rsa}
  - http: *read
    expect: {body: {contains: CN=GEM.SMCB-CA98}}
  - http: *sign
    expect: {body: {contains: 'Type="urn:ietf:rfc:3447"'}}
  - login: {by: smcb-apotheke, as-printed: true}
    expect: {finding: []}
  - http: {service: konnektor, target: /ws/CertificateService, body: not XML}
    expect: {status: 400, finding: kon-not-soap}
