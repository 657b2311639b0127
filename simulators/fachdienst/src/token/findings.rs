//! What can be wrong with an access token.

mock_ti_runtime::findings! {
    EXPIRED_REUSED = "token-expired-reused" {
        title: "The access token is used after its `exp`",
        fix: "Drop a token at its `exp`, however recently it was used. On 401, log in again once.",
        requirements: ["A_19131"],
    }
    WRONG_KIND = "token-wrong-kind" {
        title: "Another of the IDP's tokens is sent in place of the decrypted access token",
        fix: "Decrypt `access_token` with your token key, and send the value of its `njwt`.",
        requirements: ["A_19131"],
    }
    WRONG_AUDIENCE = "token-wrong-audience" {
        title: "The access token is for the Fachdienst of another environment",
        fix: "Log in at the IDP, and with the scope, of the environment that you call.",
        requirements: ["A_19131"],
    }
    MALFORMED = "token-malformed" {
        title: "The access token is no signed JWT",
        fix: "Send the three dot-separated parts exactly as they are in the decrypted `njwt`.",
        requirements: ["A_19131"],
    }
    CLAIM_INVALID = "token-claim-invalid" {
        title: "A claim of the access token is missing or has a value that the Fachdienst refuses",
        fix: "Use a token from this sandbox's IDP, or from `POST _admin/tokens`, unchanged.",
        requirements: ["A_19131"],
    }
    NOT_YET_VALID = "token-not-yet-valid" {
        title: "The access token is dated in the future",
        fix: "Log in again. A token from before the sandbox's clock was set back is not valid yet.",
        requirements: ["A_19131"],
    }
    SIGNATURE_INVALID = "token-signature-invalid" {
        title: "The access token is not signed by this sandbox's IDP",
        fix: "Use a token from this sandbox's IDP, or from `POST _admin/tokens`, unchanged.",
        requirements: ["A_19132"],
    }
}
