//! The kinds of finding about device pairing. The requirement ids come from the published source of production.

mock_ti_runtime::findings! {
    TOKEN_INVALID = "idp-pairing-token-invalid" {
        title: "The bearer token is not an encrypted access token for the scope `pairing`",
        fix: "Log in with the scope `pairing openid`, decrypt the access token, and encrypt `{\"njwt\":\"<token>\"}` to `puk_idp_enc` with `cty` `NJWT` and the token's `exp`.",
    }
    TOKEN_EXPIRED = "idp-pairing-token-expired" {
        title: "The access token for pairing is more than five minutes old",
        fix: "Log in again with the scope `pairing openid`.",
    }
    CARD_NEEDED = "idp-pairing-needs-card" {
        title: "A device is registered with a token that does not come from a login with the card",
        fix: "Log in with the eGK before you register a device.",
    }
    DATA_INVALID = "idp-pairing-data-invalid" {
        title: "A member of the registration, pairing or authentication data is missing or wrong",
        fix: "Send the member that the message names, with the value that it asks for.",
    }
    CARD_SIGNATURE_INVALID = "idp-pairing-signature-invalid" {
        title: "The eGK's signature on the pairing data does not verify",
        fix: "Sign `header.payload` with the key of `auth_cert`. Write `BP256R1` as `alg`, and r and s with 32 bytes each.",
        requirements: ["A_21421"],
    }
    OTHER_PATIENT = "idp-pairing-other-patient" {
        title: "The token and the certificate of a registration belong to different people",
        fix: "Log in with the eGK that signs the pairing data.",
    }
    EXISTS = "idp-pairing-exists" {
        title: "The patient has a pairing with this key identifier already",
        fix: "Draw a new `key_identifier` for each key, or delete the old pairing first.",
    }
    LIMIT = "idp-pairing-limit" {
        title: "The sandbox holds as many pairings as it may",
        fix: "Delete pairings, or reset the sandbox between tests.",
    }
    UNKNOWN = "idp-pairing-unknown" {
        title: "The patient has no pairing with this key identifier",
        fix: "Forget the device's key. Log in with the card, and pair the device again.",
    }
    OTHER_CARD = "idp-pairing-other-card" {
        title: "The certificate of a login is not that of the eGK which signed the pairing",
        fix: "Send the `auth_cert` of the registration. If the patient has a new eGK, pair the device again.",
        requirements: ["A_21435"],
    }
    EXPIRED = "idp-pairing-expired" {
        title: "The pairing is more than six months old",
        fix: "Log in with the card, delete this pairing, and pair the device again.",
    }
    DEVICE_SIGNATURE_INVALID = "idp-device-signature-invalid" {
        title: "The device's signature does not verify under the paired key",
        fix: "Sign `header.payload` with the key that was registered under this `key_identifier`. Write `ES256` as `alg`, and r and s with 32 bytes each.",
    }
}
