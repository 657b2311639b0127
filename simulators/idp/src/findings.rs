//! The IDP's kinds of finding.
//!
//! The requirement ids are those of gemSpec_IDP_Dienst that demand the failed check. They come from the tags of
//! gematik's IDP test suite (gematik/ref-idp-server) and from the product type's published list of requirements.

use mock_ti_admin_api::Finding;
use mock_ti_runtime::FindingKind;

mock_ti_runtime::findings! {
    SIGNATURE_DER = "idp-signature-der" {
        title: "The card's ECDSA signature is still in the Konnektor's DER form",
        fix: "Take r and s out of the DER sequence and send them as two 32-byte numbers, 64 bytes in all.",
        requirements: ["A_20951-01"],
    }
    SIGNATURE_RS_WIDTH = "idp-signature-rs-width" {
        title: "r or s of the card's signature is not 32 bytes wide",
        fix: "Drop the sign byte of each number, then pad it with zeros on the left to 32 bytes.",
        requirements: ["A_20951-01"],
    }
    PKCS1_NOT_PSS = "idp-pkcs1-not-pss" {
        title: "An RSA card signed with PKCS#1 v1.5",
        fix: "Ask ExternalAuthenticate for the scheme `RSASSA-PSS`, and write `PS256` as `alg`.",
        requirements: ["A_20951-01"],
    }
    ALG_ES256 = "idp-alg-es256" {
        title: "A brainpool signature is labelled ES256",
        fix: "Write `BP256R1` as `alg` before you hash the header.",
        requirements: ["A_20951-01"],
    }
    HASH_WRONG_INPUT = "idp-hash-wrong-input" {
        title: "The card signed the hash of something other than `header.payload`",
        fix: "Hash exactly the ASCII text that you send before the second dot, and change nothing afterwards.",
        requirements: ["A_20951-01"],
    }
    KEY_TYPE_MISMATCH = "idp-key-type-mismatch" {
        title: "The certificate is the card's RSA one and the signature its ECC one, or the reverse",
        fix: "Let one choice decide `Crypt` in ReadCardCertificate, `SignatureType` in ExternalAuthenticate, and `alg`.",
        requirements: ["A_20951-01"],
    }
    JWE_SECRET_UNPADDED = "idp-jwe-secret-unpadded" {
        title: "The ECDH secret went into the key derivation at the wrong width",
        fix: "Feed exactly 32 bytes into the KDF, padded with zeros on the left.",
    }
    JWE_KDF_WRONG = "idp-jwe-kdf-wrong" {
        title: "The JWE's key was derived with the wrong method",
        fix: "Use the Concat KDF: SHA-256 of 00000001, the secret, 00000007, `A256GCM`, 00000000, 00000000 and 00000100.",
    }
    JWE_EPK_WRONG = "idp-jwe-epk-wrong" {
        title: "The ephemeral key is on another curve, or names another",
        fix: "Make the ephemeral key on brainpoolP256r1 and set its `crv` to `BP-256`.",
    }
    JWE_WRONG_KEY = "idp-jwe-wrong-key" {
        title: "The JWE is encrypted to another key than the IDP's current encryption key",
        fix: "Encrypt to the key at `uri_puk_idp_enc`, and reload it whenever you reload the discovery document.",
    }
    CTY_NOT_NJWT = "idp-cty-not-njwt" {
        title: "`cty` is not NJWT",
        fix: "Set `cty` to `NJWT` in the JWE's header and in the header that the card signs.",
        requirements: ["A_20699-03"],
    }
    JWE_EXP_WRONG = "idp-jwe-exp-wrong" {
        title: "The JWE's header does not repeat the challenge's `exp`",
        fix: "Copy the challenge's `exp` into the JWE's header, unchanged and as a JSON integer.",
        requirements: ["A_20699-03"],
    }
    CHALLENGE_EXPIRED = "idp-challenge-expired" {
        title: "The challenge is more than three minutes old",
        fix: "Unlock the card first, then fetch a new challenge for each attempt.",
        requirements: ["A_20314-01"],
    }
    REDIRECT_FOLLOWED = "idp-redirect-followed" {
        title: "The client followed the redirect that carries the code",
        fix: "Turn off automatic redirects, and read `code` from the `Location` header.",
    }
    PKCE_ENCODING = "idp-pkce-encoding" {
        title: "`code_challenge` is not the base64url of the verifier's SHA-256",
        fix: "Hash the text of `code_verifier` with SHA-256, and encode the 32 bytes as base64url without padding.",
        requirements: ["A_21319"],
    }
    KEY_VERIFIER_MALFORMED = "idp-key-verifier-malformed" {
        title: "`key_verifier` is not an encrypted object of `token_key` and `code_verifier`",
        fix: "Encrypt `{\"token_key\":\"<32 bytes in base64url>\",\"code_verifier\":\"…\"}` to `puk_idp_enc`, without `njwt`.",
        requirements: ["A_20321-01"],
    }
    REGISTRATION_MISMATCH = "idp-registration-mismatch" {
        title: "`client_id` or `redirect_uri` is not the registered one",
        fix: "Send the registered values, character for character, for the challenge and for the token.",
        requirements: ["A_20440-01"],
    }

    CLIENT_UNREGISTERED = "idp-client-unregistered" {
        title: "`client_id` or `redirect_uri` is not registered, and passes only under `registrations: open`",
        fix: "Add your client id and redirect URI to `registrations` in the config, as gematik has registered them.",
        requirements: ["A_20440-01"],
    }
    ROUTE_UNKNOWN = "idp-route-unknown" {
        title: "The IDP has no such path or method",
        fix: "Take the endpoints from the discovery document.",
    }
    USER_AGENT_BLOCKED = "idp-user-agent-blocked" {
        title: "The User-Agent is on the block list",
        fix: "Tell the user to update the software. The list is the setting `blocked_user_agents`.",
        requirements: ["A_20589"],
    }
    PARAMETER_MISSING = "idp-parameter-missing" {
        title: "A required parameter is missing or empty",
        fix: "Send it in the query of a GET, or in the `application/x-www-form-urlencoded` body of a POST.",
    }
    PARAMETER_REPEATED = "idp-parameter-repeated" {
        title: "A parameter is sent more than once",
        fix: "Send each parameter once.",
    }
    BODY_TOO_LARGE = "idp-body-too-large" {
        title: "The form is far larger than any that a login needs",
        fix: "Send only the parameters of this step, each encoded once.",
    }
    PARAMETER_INVALID = "idp-parameter-invalid" {
        title: "A parameter has a value that the IDP does not take",
        fix: "Send the value that the message names, URL-encoded once.",
    }
    SCOPE_INVALID = "idp-scope-invalid" {
        title: "`scope` is not `openid` and one known service",
        fix: "Ask for `openid e-rezept`, or for `openid e-rezept-dev` in RU-DEV.",
        requirements: ["A_20440-01"],
    }
    JWE_MALFORMED = "idp-jwe-malformed" {
        title: "A JWE does not have the form that the IDP reads",
        fix: "Send `header..iv.ciphertext.tag` with `ECDH-ES`, `A256GCM`, a `BP-256` key in `epk`, a 12-byte IV and a 16-byte tag.",
    }
    JWE_UNDECRYPTABLE = "idp-jwe-undecryptable" {
        title: "A JWE does not decrypt",
        fix: "Compare your ECDH secret, derived key and additional data with those in this entry's JWE layer.",
    }
    JWS_MALFORMED = "idp-jws-malformed" {
        title: "What was encrypted is not a challenge signed by a card",
        fix: "Sign `{\"njwt\":\"<challenge>\"}` under a header of `alg`, `cty` and `x5c`, then encrypt `{\"njwt\":\"<that JWS>\"}`.",
        requirements: ["A_20699-03"],
    }
    SIGNATURE_INVALID = "idp-signature-invalid" {
        title: "The card's signature is missing, has the wrong algorithm or does not verify",
        fix: "Sign with the AUT key whose certificate is in `x5c`: `BP256R1` for ECC, `PS256` for RSA.",
        requirements: ["A_20951-01"],
    }
    CHALLENGE_INVALID = "idp-challenge-invalid" {
        title: "The challenge is not one that the IDP accepts as its own",
        fix: "Fetch a new challenge and send back the `challenge` member exactly as it came.",
    }
    CERTIFICATE_REFUSED = "idp-certificate-refused" {
        title: "The card's certificate is unreadable, untrusted, expired, revoked or not for authentication",
        fix: "Put exactly one certificate in `x5c`: the valid C.AUT certificate of an SMC-B, HBA or eGK.",
        requirements: ["A_20951-01"],
    }
    SSO_REFUSED = "idp-sso-refused" {
        title: "The SSO token cannot be used for this login",
        fix: "Drop the SSO token and log in with the card.",
        requirements: ["A_20948-01"],
    }
    CODE_INVALID = "idp-code-invalid" {
        title: "The authorization code is not one that the IDP accepts as its own",
        fix: "Send the value of `code` from the redirect's `Location`, and nothing else.",
        requirements: ["A_21318"],
    }
    CODE_EXPIRED = "idp-code-expired" {
        title: "The authorization code is more than a minute old",
        fix: "Redeem the code at once. For a new token, log in again.",
        requirements: ["A_20315-01"],
    }
    CODE_VERIFIER_WRONG = "idp-code-verifier-wrong" {
        title: "`code_verifier` is malformed, or not the one behind `code_challenge`",
        fix: "Draw one verifier of 43 to 128 characters from `A-Z a-z 0-9 - . _ ~` per login, and keep it until the token request.",
        requirements: ["A_21319"],
    }
}

/// Names `mistake` if a tag or signature shows that the client meant what it sent. Otherwise the message may have been
/// damaged on its way, and the finding is of the `general` kind.
pub(crate) fn if_proven(
    is_proven: bool,
    mistake: &FindingKind,
    general: &FindingKind,
    message: String,
) -> Finding {
    if is_proven {
        mistake.because(message)
    } else {
        general.because(message).fix(mistake.fix)
    }
}
