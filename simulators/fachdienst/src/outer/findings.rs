//! What can be wrong with a request to an endpoint outside the VAU.

mock_ti_runtime::findings! {
    ENDPOINT_UNKNOWN = "erp-endpoint-unknown" {
        title: "The Fachdienst has no such endpoint outside the VAU",
        fix: "Download the key from `GET /VAUCertificate`, and send every FHIR request encrypted to `POST /VAU/0`.",
    }
    ENDPOINT_RETIRED = "erp-endpoint-retired" {
        title: "`/CertList` and `/OCSPList` are retired; production answers them with an empty body",
        fix: "Use `/PKICertificates`, `/VAUCertificate` and `/OCSPResponse`. Until then, the setting `legacy` serves the former bodies.",
    }
    ROOT_UNKNOWN = "erp-root-unknown" {
        title: "`currentRoot` of `/PKICertificates` is missing or names no root of the test PKI",
        fix: "Give the client mock-ti's root from `_admin/trust/roots.pem`, and send that root's full common name.",
    }
    OCSP_QUERY_INVALID = "erp-ocsp-query-invalid" {
        title: "The query of `/OCSPResponse` names no certificate",
        fix: "Send `issuer-cn` with the issuer's full common name, and `serial-nr` in decimal.",
    }
}
