//! Every fault, with where it fires, what it does and what a client should do about it.

use super::{FaultInfo, FaultKind};
use crate::Operation::{self, *};

const EVERYWHERE: &[Operation] = &[];

/// The operations that can ask for a PIN or a PUK.
const PIN_PAD: &[Operation] = &[
    VerifyPin,
    ChangePin,
    UnblockPin,
    SignDocument,
    ActivateComfortSignature,
];

/// The operations that depend on the state of a PIN.
const PIN_STATE: &[Operation] = &[
    GetPinStatus,
    VerifyPin,
    ChangePin,
    UnblockPin,
    ExternalAuthenticate,
    SignDocument,
    ActivateComfortSignature,
    ReadVsd,
];

/// The operations that talk to a card, and those that are named.
macro_rules! on_card {
    ($($also:ident),*) => {
        &[GetPinStatus, VerifyPin, ChangePin, UnblockPin, ReadCardCertificate, CheckCertificateExpiration, ExternalAuthenticate, SignDocument, ActivateComfortSignature, GetSignatureMode, ReadVsd, $($also),*]
    };
}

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
    OcspResponderDown "ocsp-responder-down" Requests [] at &[SignedChallenge, Sso, RegisterPairing, DeviceLogin, SignDocument, VerifyDocument, VerifyCertificate, ReadVsd, Activate, CreateChargeItem, ReplaceChargeItem, OcspForwarder, Ocsp],
        "A certificate status look-up gets no answer: 512 at the Fachdienst, 2021 at the IDP, `INCONCLUSIVE` at the Konnektor."
        "Keep the signed prescription and retry with growing pauses, ten times at most. The card is not the cause.";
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
    DeviceBlocked "device-blocked" Requests [] at &[RegisterPairing, DeviceLogin],
        "The type of the patient's device is on the IDP's block list: a registration gets 4002, and a login with the device 2000."
        "Do not retry. Tell the user, and offer the login with the card or the GesundheitsID.";
    VauKeyRotated "vau-key-rotated" Change [] at &[Vau],
        "The VAU gets a new certificate and drops the old key. Narrowed to `VAU` or an inner operation, it does so as the next such request arrives."
        "On outer 400, download and check the certificate again, then retry once.";
    CardCertificateExpired "card-certificate-expired" Standing [] at EVERYWHERE,
        "The certificates of the chosen card, or of all cards, have expired."
        "Tell the user which card it is, and do not retry.";
    CardRevoked "card-revoked" Standing ["106", "107", "114"] at EVERYWHERE,
        "The chosen card, or every eGK, is revoked. The variant is the fault code of ReadVSD; 106 needs its online check. SignDocument answers 4123."
        "Stop and ask for the current card.";
    ServiceCertificateBad "service-certificate-bad" Standing ["expired", "revoked", "foreign-ca", "wrong-role", "forged"] at &[VauCertificate, Discovery, Keys],
        "The VAU and the IDP show a certificate that must not be trusted. A `forged` one names the right CA, but another key signed it. Narrow it with operation `VAUCertificate`, `discovery` or `keys`."
        "Send nothing. Accept only `VALID` with the expected role.";
    OcspResponseBad "ocsp-response-bad" Requests ["stale", "bad-signature", "other-certificate"] at &[VauCertificateOcspResponse, OcspResponse, OcspList, OcspForwarder, Ocsp],
        "An OCSP response for the client is too old, wrongly signed, or about another certificate."
        "Download it once more, then give up.";
    TrustAnchorChanged "trust-anchor-changed" Change [] at EVERYWHERE,
        "The services' certificates now chain to the next root generation, which a cross certificate links to the old one."
        "Follow `add_roots` of `/PKICertificates` or update the trust store, and leave the checks on.";
    AnswerTampered "answer-tampered" Requests ["signature", "state", "nonce", "request-id"] at &[Discovery, Challenge, SignedChallenge, Sso, Token, DeviceLogin, InsurerList, FederationFinish, Vau],
        "`signature` breaks the signature of the discovery document, list of insurers, challenge or ID token, or the tag of a VAU answer. The other variants change that value."
        "Abort, and use no part of the answer.";
    LeadingZeroValues "leading-zero-values" Requests ["signature", "key"] at &[Discovery, Keys, Challenge, Token, InsurerList, ExternalAuthenticate, VauCertificate],
        "In a signature of the IDP or a card, r or s starts with a zero byte. With `key`, a coordinate of the IDP's and the VAU's public keys does, while the fault is armed."
        "Read and write all these numbers at a width of 32 bytes.";
    ClockSkew "clock-skew" Change ["ahead", "behind"] at EVERYWHERE,
        "The TI's clock jumps ten minutes ahead of the client's, or behind it."
        "Take times from the server's tokens, renew early, and tell the user about the clock.";
    AnswersOverlap "answers-overlap" Requests [] at &[Vau],
        "A VAU answer is delayed by `delay_ms` (500), so that later requests are answered first."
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
    WebsocketDropped "websocket-dropped" Requests [] at &[SubscriptionSocket],
        "A bound notification socket is cut without a close frame. Messages that arrive until the next `bind` bring no ping."
        "Open and bind the socket again after a pause, then fetch the unread messages.";
    PinCancelled "pin-cancelled" Requests ["fault", "unsigned"] at PIN_PAD,
        "The holder cancels PIN entry: fault 4049. With `unsigned`, SignDocument answers as for a job that was stopped: 200 with warning 4049 and no signature."
        "Check each SignResponse, and activate nothing without a signature.";
    PinSlowOrTimeout "pin-slow-or-timeout" Requests ["timeout", "slow"] at PIN_PAD,
        "PIN entry times out with 4043, or succeeds only after `delay_ms`."
        "Wait a full minute for the terminal, and report a timeout as one.";
    PinTransportState "pin-transport-state" Standing [] at PIN_STATE,
        "The chosen card, or every card, still has its transport PINs. ChangePin ends that for one PIN."
        "Read the PIN status, and offer ChangePin.";
    PinBlocked "pin-blocked" Standing [] at PIN_STATE,
        "The PINs of the chosen card, or of every card, are blocked. UnblockPin ends that for one PIN."
        "Make no further attempt, and offer UnblockPin.";
    CardPulled "card-pulled" Requests ["reinserted", "removed"] at on_card!(),
        "The card is pulled during the next operation on it, which ends its handle and sessions permanently. It comes back with a new handle, or stays out."
        "List the cards again, use the new handle, and expect to be asked for the PIN.";
    CardBusy "card-busy" Requests ["4093", "4060"] at on_card!(EjectCard),
        "Another call is using the card (4093) or its PIN pad (4060)."
        "Retry with growing pauses.";
    CardMute "card-mute" Requests [] at on_card!(),
        "The card does not answer: fault 4094, after `delay_ms` if that is given."
        "Retry once. Then ask the user to pull the card and insert it again.";
    CardDamaged "card-damaged" Requests ["3001", "3011"] at &[ReadVsd],
        "An update of the eGK is cut off (3001), and the card gives that fault until an online check finishes the update. With `3011`, its data cannot be read."
        "Read the card once more, with an online check.";
    CardNotTaken "card-not-taken" Requests [] at &[EjectCard],
        "Nobody takes the card out: fault 4203. The card stays in its slot, and its sessions end."
        "Ask the user to take the card, and do not retry.";
    CardNotAdministered "card-not-administered" Standing [] at on_card!(GetResourceInformation),
        "The administrator has not entered the chosen SMC-B, or any SMC-B, in the Konnektor. GetCards lists it, but using it gives fault 4009."
        "Do not retry. Tell the user that the Konnektor's administrator must enter the card.";
    KonnektorOffline "konnektor-offline" Standing [] at &[GetResourceInformation, VerifyCertificate, VerifyDocument, SignDocument, ReadVsd],
        "The Konnektor has no connection to the TI: certificates are `INCONCLUSIVE`, signatures carry no OCSP response, and ReadVSD's online check has result 3. The IDP and the Fachdienst stay reachable."
        "Send nothing to a service whose certificate is unchecked. Retry with growing pauses, and tell the user that the Konnektor is offline.";
    KonnektorErrorState "konnektor-error-state" Standing ["trust-list-expired", "time-difference", "certificate-expired", "trust-list-overdue", "certificate-expiring"] at on_card!(GetResourceInformation, RequestCard, EjectCard, VerifyCertificate, GetJobNumber, VerifyDocument, StopSignature, DeactivateComfortSignature),
        "The Konnektor is in an error state. In the first three variants, every operation outside the EventService gives fault 4002. The other two are warnings in GetResourceInformation."
        "Do not retry after 4002. Read the state with GetResourceInformation, and show it to the user.";
    KonnektorRestarted "konnektor-restarted" Change [] at Operation::KONNEKTOR,
        "The Konnektor restarts: every card gets a new handle and needs its PIN again, and all subscriptions end. Narrowed to an operation, it does so during the next such request, which gets no answer."
        "List the cards again, expect to be asked for the PIN, and subscribe again.";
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
