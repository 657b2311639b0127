//! The catalogued mistakes, each with the words of advice that make a developer remove it.

macro_rules! flaws {
    ($($name:ident $id:literal $advice:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Flaw {
            $($name,)*
        }

        impl Flaw {
            /// In the order in which a client meets them, so that neighbours tend to be in one request.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The finding that names it.
            pub fn id(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }

            /// Whether a developer who does what `fix` says loses this flaw.
            pub fn is_removed_by(self, fix: &str) -> bool {
                fix.contains(match self {
                    $(Self::$name => $advice,)*
                })
            }
        }
    };
}

flaws! {
    PlainEndpoint "kon-wrong-endpoint" "`EndpointTLS`"
    UnknownWorkplace "kon-context-invalid" "configured"
    StoredHandle "kon-stale-card-handle" "Call GetCards again"
    NoFallbackToRsa "kon-ecc-assumed" "for RSA"
    NoVerifyPin "kon-pin-not-verified" "call VerifyPin"
    DefaultUserAgent "user-agent-malformed" "<product>/<version> <vendor>/<client_id>"
    OtherRedirectUri "idp-registration-mismatch" "registered `redirect_uri`"
    PaddedCodeChallenge "idp-pkce-encoding" "base64url without padding"
    ChallengeBeforePin "idp-challenge-expired" "Unlock the card first"
    LabelEs256 "idp-alg-es256" "as `alg` before you hash"
    OtherKeysCertificate "idp-key-type-mismatch" "`Crypt`"
    HashOfChallenge "idp-hash-wrong-input" "ASCII text that you send before the second dot"
    HashOfHash "idp-hash-encoded-twice" "Hash the signing input once"
    Pkcs1 "idp-pkcs1-not-pss" "`RSASSA-PSS`"
    DerSignature "idp-signature-der" "out of the DER sequence"
    SignByte "idp-signature-rs-width" "Drop the sign byte"
    OwnExp "idp-jwe-exp-wrong" "the challenge's `exp`"
    CtyJwt "idp-cty-not-njwt" "`cty` to `NJWT`"
    CurveName "idp-jwe-epk-wrong" "`BP-256`"
    ToSigningKey "idp-jwe-wrong-key" "`uri_puk_idp_enc`"
    JweSecretStripped "idp-jwe-secret-unpadded" "exactly 32 bytes into the KDF"
    JweSecretHashed "idp-jwe-kdf-wrong" "Use the Concat KDF"
    FollowsRedirect "idp-redirect-followed" "Turn off automatic redirects"
    NestedKeyVerifier "idp-key-verifier-malformed" "without `njwt`"
    DevScope "token-wrong-audience" "the scope `openid e-rezept`"
    IdToken "token-wrong-kind" "Decrypt `access_token`"
    PointMarker "vau-coordinate-width" "Send the byte 01, X and Y"
    VauSecretStripped "vau-secret-unpadded" "exactly 32 bytes, with zeros in front"
    VauSecretRightPadded "vau-secret-right-padded" "Put the zeros in front"
    NoKdfInfo "vau-kdf-wrong" "with the info `ecies-vau-transport`"
    BearerInPrefix "vau-plaintext-fields" "the bare access token"
    NoRoutingHeaders "vau-routing-headers" "On the outer request, send `X-erp-"
    BareLf "vau-inner-bare-lf" r"Write `\r\n`"
    NoBlankLine "vau-inner-no-blank-line" "add another CRLF"
    LengthInCharacters "vau-content-length-chars" "Encode the body as UTF-8 first"
    Bom "vau-body-bom" "without a byte order mark"
    NoInnerToken "vau-token-mismatch" "`Authorization: Bearer <token>` to the inner request"
    PharmacyToken "erp-wrong-role" "card of a permitted role"
    NoUserId "kon-user-id-missing" "`UserId` into the context"
    Base64Xml "kon-document-as-base64xml" "`dss:Base64Data`"
    KeptToken "token-expired-reused" "Drop a token at its `exp`"
    Detached "erp-cms-not-enveloping" "`IncludeEContent` true"
    SignedBySmcb "erp-cms-wrong-signer" "HBA"
    OldProfile "erp-profile-outdated" "valid version"
    SampleId "erp-prescription-id-not-set" "the ID from `$create`"
    UtcDate "erp-authored-on-mismatch" "Europe/Berlin"
    OuterAccessCode "erp-access-code-misplaced" "access code in the inner request"
    AcceptsAgain "erp-accept-repeated" "`GET /Task/<id>?ac="
}

impl Flaw {
    /// Whether the practice must have a card with only RSA keys for it to show.
    pub fn needs_rsa_card(self) -> bool {
        matches!(self, Self::NoFallbackToRsa | Self::Pkcs1)
    }

    /// Whether one client can show both with one card.
    pub fn goes_with(self, other: Self) -> bool {
        use Flaw::*;
        let needs_ecc =
            |flaw| [LabelEs256, OtherKeysCertificate, DerSignature, SignByte].contains(&flaw);
        let excludes = |one: Self, other| {
            (one.needs_rsa_card() && needs_ecc(other))
                || [
                    (DerSignature, SignByte),
                    (VauSecretStripped, VauSecretRightPadded),
                ]
                .contains(&(one, other))
        };
        self != other && !excludes(self, other) && !excludes(other, self)
    }
}
