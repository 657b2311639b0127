//! What can be wrong with the encryption, the plaintext and the inner HTTP message.

mock_ti_runtime::findings! {
    SECRET_UNPADDED = "vau-secret-unpadded" {
        title: "The ECDH secret goes into HKDF with fewer or more than 32 bytes",
        fix: "Write the secret as an unsigned number of exactly 32 bytes, with zeros in front if it is shorter.",
        requirements: ["A_20161-01"],
    }
    SECRET_RIGHT_PADDED = "vau-secret-right-padded" {
        title: "A short ECDH secret is filled up with zeros at its end",
        fix: "Put the zeros in front: the secret is a big-endian number.",
        requirements: ["A_20161-01"],
    }
    COORDINATE_WIDTH = "vau-coordinate-width" {
        title: "X or Y of the ephemeral key is not written as exactly 32 bytes",
        fix: "Send the byte 01, X and Y at 32 bytes each with zeros in front, the IV (12), the ciphertext and the tag (16).",
        requirements: ["A_20161-01"],
    }
    KDF_WRONG = "vau-kdf-wrong" {
        title: "The AES key is derived from the ECDH secret in another way than specified",
        fix: "Derive 16 bytes with HKDF-SHA-256 from the raw secret, without salt, with the info `ecies-vau-transport`.",
        requirements: ["A_20161-01"],
    }
    FRAME_MALFORMED = "vau-frame-malformed" {
        title: "The body of `POST /VAU` is not version, key, IV, ciphertext and tag",
        fix: "Send raw bytes: 01, X and Y of a brainpoolP256r1 key (32 each, big-endian), the IV (12), the ciphertext, the tag (16), and nothing else.",
        requirements: ["A_20161-01"],
    }
    WRONG_KEY = "vau-wrong-key" {
        title: "The request is encrypted to another key than the VAU's current one",
        fix: "Download `/VAUCertificate` again, check it, and encrypt to its key.",
        requirements: ["A_20161-01"],
    }
    UNDECRYPTABLE = "vau-undecryptable" {
        title: "The GCM tag does not verify, with the correct key derivation or with any known wrong one",
        fix: "Compare your ECDH secret and AES key with those in the journal entry. Encrypt to this server's `/VAUCertificate`, without associated data.",
        requirements: ["A_20161-01"],
    }
    BODY_TOO_LARGE = "vau-body-too-large" {
        title: "The encrypted request exceeds 1 MiB",
        fix: "Send less in one request.",
    }
    PLAINTEXT_FIELDS = "vau-plaintext-fields" {
        title: "A field before the inner request is missing, misplaced or wrongly encoded",
        fix: "Join with single spaces: `1`, the bare access token, the request id and the response key (32 hex digits each), the HTTP request.",
        requirements: ["A_20161-01"],
    }
    REQUEST_ID_IRREGULAR = "vau-request-id-irregular" {
        title: "The request id is not 32 lower-case hex digits",
        fix: "Write 16 fresh random bytes in lower-case hex. The answer repeats the id in lower case.",
        requirements: ["A_20161-01"],
    }
    INNER_BARE_LF = "vau-inner-bare-lf" {
        title: "Lines of the inner request end with LF instead of CRLF",
        fix: "Write `\\r\\n` yourself; a multi-line literal or the platform's line ending may give only LF.",
    }
    INNER_NO_BLANK_LINE = "vau-inner-no-blank-line" {
        title: "The inner request lacks the empty line after its headers",
        fix: "End the last header with CRLF and add another CRLF, even if no body follows.",
    }
    INNER_MALFORMED = "vau-inner-malformed" {
        title: "The inner request is not valid HTTP/1.1",
        fix: "Write the request line, then `Name: value` lines, each ended by CRLF, then an empty line and the body.",
    }
    CONTENT_LENGTH_CHARS = "vau-content-length-chars" {
        title: "The inner Content-Length counts characters instead of bytes",
        fix: "Encode the body as UTF-8 first, then take the length of those bytes.",
    }
    CONTENT_LENGTH_WRONG = "vau-content-length-wrong" {
        title: "The inner Content-Length is missing or is not the length of what follows the head",
        fix: "Declare the exact number of bytes after the empty line, and append nothing to the body.",
    }
    BODY_BOM = "vau-body-bom" {
        title: "The inner body begins with a byte order mark",
        fix: "Write UTF-8 without a byte order mark; in .NET, use `new UTF8Encoding(false)`.",
    }
    TOKEN_MISMATCH = "vau-token-mismatch" {
        title: "The inner Authorization header is missing, or holds another token than the plaintext's prefix",
        fix: "Fetch the token once per request, and put it both in the prefix and in the inner `Authorization: Bearer` header.",
    }
    AUTHORIZATION_MALFORMED = "vau-authorization-malformed" {
        title: "The inner Authorization header does not begin with `Bearer` and a space",
        fix: "Write `Authorization: Bearer <token>`, with a capital B and one space.",
    }
    ROUTING_HEADERS = "vau-routing-headers" {
        title: "The outer `X-erp-user` or `X-erp-resource` is missing or does not fit the request",
        fix: "On the outer request, send `X-erp-user` (`l` providers, `v` insured persons, `k` insurers) and, for `/VAU`, `X-erp-resource` with the first inner path segment in exact case.",
    }
    CONTENT_TYPE_WRONG = "vau-content-type-wrong" {
        title: "The outer Content-Type is not `application/octet-stream`",
        fix: "Send `Content-Type: application/octet-stream` outside; the FHIR media type belongs to the inner request.",
    }
}
