//! Every fault, with where it fires, what it does and what a client should do about it.

use super::{FaultInfo, FaultKind};
use crate::Operation::{self, *};

const EVERYWHERE: &[Operation] = &[];

macro_rules! catalogue {
    ($($name:ident $id:literal $kind:ident [$($variant:literal),*] at $operations:expr, $effect:literal $right:literal;)*) => {
        /// A fault of the catalogue.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum FaultId {
            $(#[doc = $effect] $name,)*
        }

        impl FaultId {
            /// Every fault.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The id on the wire.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }

            /// Its entry in the catalogue.
            pub fn info(self) -> FaultInfo {
                match self {
                    $(Self::$name => FaultInfo {
                        fault: self,
                        kind: FaultKind::$kind,
                        variants: &[$($variant),*],
                        operations: $operations,
                        effect: $effect,
                        right_behaviour: $right,
                    },)*
                }
            }
        }
    };
}

catalogue! {
    AcceptResponseLost "accept-response-lost" Requests [] at &[Accept],
        "`$accept` succeeds, then the connection closes without the answer and its secret."
        "Read the Task with the access code, which gives the same pharmacy its secret.";
    ActivateResponseLost "activate-response-lost" Requests [] at &[Activate],
        "`$activate` succeeds, then the connection closes without the answer."
        "Send the same `$activate` again: a 403 that names status ready confirms it. Write no second prescription.";
    CloseResponseLost "close-response-lost" Requests [] at &[Close],
        "`$close` succeeds, then the connection closes without the receipt."
        "Read the completed Task with the secret, which includes the receipt.";
    OcspResponderDown "ocsp-responder-down" Requests [] at &[SignedChallenge, Sso, SignDocument, VerifyDocument, VerifyCertificate, ReadVsd, Activate, CreateChargeItem, ReplaceChargeItem, OcspForwarder, Ocsp],
        "A certificate status look-up gets no answer: 512 at the Fachdienst, 2021 at the IDP, `INCONCLUSIVE` at the Konnektor."
        "Keep the signed prescription and retry with growing pauses, ten times at most. The card is not at fault.";
    VsdmDown "vsdm-down" Requests [] at &[ReadVsd],
        "ReadVSD's online check fails with result 3. The Fachdienst answers that with 454, or with 202 under `accept_pn3`."
        "Cope with both statuses, and fall back on the printout or the app.";
    IdpDownAtStart "idp-down-at-start" Requests [] at &[Discovery],
        "The discovery document is answered with 503."
        "Keep running and ask again later.";
    AddressUnreachable "address-unreachable" Requests [] at Operation::FACHDIENST,
        "The Fachdienst closes the connection before it reads the request, certificate downloads included."
        "Try again, on another address if there is one.";
    OuterErrorUnencrypted "outer-error-unencrypted" Requests [] at &[Vau],
        "`POST /VAU` gets an outer error whose body is plain text."
        "Decrypt only after outer status 200, and keep the pseudonym.";
    ServerOverloaded "server-overloaded" Requests [] at &[Vau],
        "`POST /VAU` gets outer 503, or the chosen `status`."
        "Retry with growing pauses, ten times at most.";
    RateLimited "rate-limited" Requests [] at &[Vau],
        "The Fachdienst answers inner 429."
        "Wait an hour before the next try. Logging in again does not lift the limit.";
    ValidTokenRefused "valid-token-refused" Requests [] at &[Vau],
        "The Fachdienst answers a good token with inner 401 `JWT has invalid signature`."
        "Log in once more; if that fails too, stop and report an outage.";
    IdpKeyRotated "idp-key-rotated" Change [] at &[SignedChallenge],
        "The IDP gets new signing and encryption keys and drops the old ones. Narrowed to `signed-challenge`, it does so as the next one arrives."
        "Reload the discovery document and both keys together.";
    VauKeyRotated "vau-key-rotated" Change [] at &[Vau],
        "The VAU gets a new certificate and drops the old key. Narrowed to `VAU` or an inner operation, it does so as the next such request arrives."
        "On outer 400, download and check the certificate again, then retry once.";
    CardCertificateExpired "card-certificate-expired" Standing [] at EVERYWHERE,
        "The certificates of the chosen card, or of all cards, have expired."
        "Tell the user which card it is, and do not retry.";
    CardRevoked "card-revoked" Standing ["106", "107", "114"] at EVERYWHERE,
        "The chosen card, or every eGK, is revoked. The variant is the fault code of ReadVSD."
        "Stop and ask for the current card.";
    ServiceCertificateBad "service-certificate-bad" Standing ["expired", "revoked", "foreign-ca", "wrong-role"] at &[VauCertificate, Discovery, Keys],
        "The VAU and the IDP show a certificate that must not be trusted. Narrow it with operation `VAUCertificate`, `discovery` or `keys`."
        "Send nothing. Only `VALID` with the expected role is good enough.";
    OcspResponseBad "ocsp-response-bad" Requests ["stale", "bad-signature", "other-certificate"] at &[VauCertificateOcspResponse, OcspResponse, OcspList, OcspForwarder, Ocsp],
        "An OCSP response for the client is too old, wrongly signed, or about another certificate."
        "Download it once more, then give up.";
    TrustAnchorChanged "trust-anchor-changed" Change [] at EVERYWHERE,
        "The services' certificates now chain to the next root generation, which a cross certificate links to the old one."
        "Follow `add_roots` of `/PKICertificates` or update the trust store, and leave the checks on.";
    AnswerTampered "answer-tampered" Requests ["signature", "state", "nonce", "request-id"] at &[Discovery, Challenge, SignedChallenge, Sso, Token, Vau],
        "`signature` breaks the signature of the discovery document, challenge or ID token, or the tag of a VAU answer. The other variants change that value."
        "Abort, and use no part of the answer.";
    LeadingZeroValues "leading-zero-values" Requests ["signature", "key"] at &[Discovery, Keys, Challenge, Token, ExternalAuthenticate, VauCertificate],
        "In a signature of the IDP or a card, r or s starts with a zero byte. With `key`, a coordinate of the IDP's and the VAU's public keys does, while the fault stands."
        "Read and write all these numbers at a width of 32 bytes.";
    ClockSkew "clock-skew" Change ["ahead", "behind"] at EVERYWHERE,
        "The TI's clock jumps ten minutes ahead of the client's, or behind it."
        "Take times from the server's tokens, renew early, and tell the user about the clock.";
    AnswersOverlap "answers-overlap" Requests [] at &[Vau],
        "A VAU answer is held back for `delay_ms` (500), so that later requests overtake it."
        "Keep response key and request id with each request.";
    NonAsciiData "non-ascii-data" Requests [] at &[GetCards, GetResourceInformation, ReadVsd, Create, Activate, Accept, ListTasks, ReadTask, ListAuditEvents, ReadAuditEvent],
        "Names in answers carry letters beyond ASCII and Latin-1."
        "Count bytes, and decode as the answer declares, not as the platform does.";
    SuccessWithWarning "success-with-warning" Requests [] at &[Activate],
        "`$activate` succeeds with status 252 and a `Warning` header."
        "Treat it as success and show the warning.";
    TaskDeleted "task-deleted" Requests [] at &[Activate, Accept, Reject, Close, Abort, ReadTask],
        "The Task is deleted just before the request reaches it, which then gets 410."
        "Forget the Task, and do not retry.";
    PinCancelled "pin-cancelled" Requests ["fault", "unsigned"] at &[VerifyPin, SignDocument, ActivateComfortSignature],
        "The holder cancels PIN entry: fault 4049. For a batch, or with `unsigned`, SignDocument answers 200 with warning 4049 and no signature."
        "Check each SignResponse, and activate nothing without a signature.";
    PinSlowOrTimeout "pin-slow-or-timeout" Requests ["timeout", "slow"] at &[VerifyPin, SignDocument, ActivateComfortSignature],
        "PIN entry times out with 4043, or succeeds only after `delay_ms`."
        "Wait a full minute for the terminal, and report a timeout as one.";
    PinTransportState "pin-transport-state" Standing [] at &[GetPinStatus, VerifyPin, ExternalAuthenticate, SignDocument, ActivateComfortSignature, ReadVsd],
        "The chosen card, or every card, still has its transport PIN."
        "Read the PIN status and guide the user to set a PIN.";
    PinBlocked "pin-blocked" Standing [] at &[GetPinStatus, VerifyPin, ExternalAuthenticate, SignDocument, ActivateComfortSignature, ReadVsd],
        "The PIN of the chosen card, or of every card, is blocked."
        "Make no further attempt, and offer to unblock it.";
    CardPulled "card-pulled" Requests ["reinserted", "removed"] at &[GetPinStatus, VerifyPin, ReadCardCertificate, CheckCertificateExpiration, ExternalAuthenticate, SignDocument, ActivateComfortSignature, GetSignatureMode, ReadVsd],
        "The card is pulled during the next operation on it, which ends its handle and sessions for good. It comes back with a new handle, or stays out."
        "List the cards again, use the new handle, and expect to be asked for the PIN.";
    ComfortSignatureEnds "comfort-signature-ends" Requests [] at &[SignDocument],
        "The comfort session ends at the next signature: 4271."
        "Read the signature mode and ask the user to activate it again.";
    KonnektorCallFlaky "konnektor-call-flaky" Requests [] at &[ExternalAuthenticate, SignDocument],
        "A signing call fails with 4001."
        "Retry once, unless a PIN was wrong or cancelled.";
    Delay "delay" Requests [] at EVERYWHERE,
        "Any operation takes effect, but its answer waits for `delay_ms`."
        "Set a timeout, and find out what happened before repeating a change.";
    Status "status" Requests [] at EVERYWHERE,
        "Any operation is answered with the chosen outer `status`, and has no effect."
        "Retry after 408 and 5xx with growing pauses; do not repeat other requests unchanged.";
    ConnectionDroppedBefore "connection-dropped-before" Requests [] at EVERYWHERE,
        "The connection closes before the operation takes effect."
        "Retry with growing pauses.";
    ConnectionDroppedAfter "connection-dropped-after" Requests [] at EVERYWHERE,
        "The operation takes effect, then the connection closes without the answer."
        "Find out what happened before repeating a change.";
}
