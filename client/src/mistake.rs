//! Catalogued client mistakes, made on purpose to show what the TI answers and what mock-ti says about it.

use mock_ti_protocol::crypto::{EcPrivateKey, EcPublicKey};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A mistake to make. Its name is the id of the finding that it earns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mistake {
    /// Puts the Konnektor's DER signature into the signed challenge as it is.
    IdpSignatureDer,
    /// Has an RSA card sign the challenge with PKCS#1 v1.5.
    IdpPkcs1NotPss,
    /// Labels a brainpool signature `ES256`.
    IdpAlgEs256,
    /// Hashes the challenge itself instead of header and payload.
    IdpHashWrongInput,
    /// Drops the leading zero of the ECDH secret when encrypting to the IDP.
    IdpJweSecretUnpadded,
    /// Writes `JWT` as the content type.
    IdpCtyNotNjwt,
    /// Leaves `exp` out of the encrypted challenge's header.
    IdpJweExpWrong,
    /// Sends the code verifier's hash in hex.
    IdpPkceEncoding,
    /// Sends a User-Agent without the client id.
    UserAgentMalformed,
    /// Keeps using the access token, however old it is.
    TokenExpiredReused,
    /// Sends the ID token in place of the access token.
    TokenWrongKind,
    /// Drops the leading zero of the ECDH secret when encrypting to the VAU.
    VauSecretUnpadded,
    /// Moves that zero to the end.
    VauSecretRightPadded,
    /// Writes the marker `04` before the ephemeral key's coordinates.
    VauCoordinateWidth,
    /// Ends the inner request's lines with LF alone.
    VauInnerBareLf,
    /// Leaves out the empty line after the inner headers, as gematik's example is printed.
    VauInnerNoBlankLine,
    /// Counts characters instead of bytes for the inner `Content-Length`.
    VauContentLengthChars,
    /// Starts the inner body with a byte order mark.
    VauBodyBom,
    /// Leaves out the inner `Authorization` header.
    VauTokenMismatch,
    /// Leaves out `X-erp-user` and `X-erp-resource`.
    VauRoutingHeaders,
    /// Signs the challenge without looking at the PIN.
    KonPinNotVerified,
    /// Keeps a card's handle although the card has left its slot.
    KonStaleCardHandle,
}

impl Mistake {
    /// Whether only a login can make it.
    pub(crate) fn needs_login(self) -> bool {
        use Mistake::*;
        matches!(
            self,
            IdpSignatureDer
                | IdpPkcs1NotPss
                | IdpAlgEs256
                | IdpHashWrongInput
                | IdpJweSecretUnpadded
                | IdpCtyNotNjwt
                | IdpJweExpWrong
                | IdpPkceEncoding
                | KonPinNotVerified
        )
    }
}

/// An ephemeral key whose secret with `recipient` starts with exactly one zero byte, and that secret.
/// A careless client meets one in about 170 requests; here it is sought.
pub(crate) fn unlucky_key(recipient: &EcPublicKey) -> (EcPrivateKey, [u8; 32]) {
    loop {
        let key = EcPrivateKey::random();
        let secret = key.agree(recipient);
        if secret[0] == 0 && secret[1] != 0 {
            return (key, secret);
        }
    }
}
