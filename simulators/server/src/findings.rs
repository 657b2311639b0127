//! What can go wrong before a request reaches a service.

mock_ti_runtime::findings! {
    TLS_HANDSHAKE_FAILED = "tls-handshake-failed" {
        title: "The TLS handshake did not complete",
        fix: "Speak TLS 1.2 or 1.3 with AES-GCM, and ECDHE on P-256, P-384, X25519 or, in TLS 1.2, a brainpool curve.",
    }
    TLS_CERTIFICATE_REFUSED = "tls-certificate-refused" {
        title: "The client refused the server's TLS certificate",
        fix: "Have the client trust the root at `/_admin/trust/tls-root.pem`, and connect under a name that the certificate lists.",
    }
    HTTP_MALFORMED = "http-malformed" {
        title: "The request is not well-formed HTTP/1.1, or is past a limit",
        fix: "Send HTTP/1.1 with CRLF line ends, an escaped target and a true Content-Length.",
    }
    PATH_UNKNOWN = "http-path-unknown" {
        title: "No service has this path",
        fix: "Take URLs from the discovery document and `connector.sds`, and give the client the base URL without a further path.",
    }
    HOST_WRONG = "http-host-wrong" {
        title: "The request went to the host of another service",
        fix: "Give the client the IDP's, the Fachdienst's and the Konnektor's address each in its own setting.",
    }
}
