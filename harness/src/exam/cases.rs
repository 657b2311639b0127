//! The cases: what each does to the TI, and what the journal must show for it to pass.

use mock_ti_admin_api::FaultId::{self, *};
use mock_ti_admin_api::{Entry, Fault, KeyType, Operation, PinChange, PinEntry, PinState};

use super::proof::Proof::{self, *};
use super::run::Run;

/// One thing that a client must get right.
#[derive(Debug)]
pub struct Case {
    /// Stable across releases.
    pub id: &'static str,
    /// What the TI does, as a sentence.
    pub situation: &'static str,
    /// What a client should do then, as a sentence.
    pub right_behaviour: &'static str,
    /// gematik's requirement ids, as found in a public source.
    pub requirements: &'static [&'static str],
    pub(super) disturbance: Disturbance,
    /// The operations that it hits.
    pub(super) at: &'static [Operation],
    pub(super) proofs: &'static [Proof],
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Disturbance {
    None,
    /// A fault with its variant, and how many requests it hits if not all.
    Fault(FaultId, Option<&'static str>, Option<u32>),
    /// The card's holder types a wrong PIN each time, after the PIN is put in this state.
    WrongPin(Option<PinState>),
    /// The Konnektor is the device that has this default key type.
    Device(KeyType),
    EccOnlyCards,
}

/// What is done to a sandbox before a run.
#[derive(Debug, Default)]
pub(super) struct Setup {
    pub faults: Vec<Fault>,
    pub pin: Option<(String, PinChange)>,
    pub device: Option<KeyType>,
    pub has_ecc_only_cards: bool,
}

impl Case {
    /// How to disturb a job that usually runs like this, or why the job cannot meet the case.
    pub(super) fn setup(&self, usual: &Run) -> Result<Setup, String> {
        let mut targets = usual
            .entries()
            .iter()
            .filter(|entry| entry.is_any(self.at) && entry.succeeded())
            .peekable();
        if targets.peek().is_none() {
            return Err(format!(
                "The job makes no {} request.",
                Operation::list(self.at)
            ));
        }
        let obstacle = |entry: &Entry| {
            self.proofs
                .iter()
                .find_map(|proof| proof.obstacle(entry, usual))
        };
        let first_obstacle = targets.peek().and_then(|entry| obstacle(entry));
        let target = targets
            .find(|entry| obstacle(entry).is_none())
            .ok_or_else(|| first_obstacle.unwrap_or_default())?;
        let mut setup = Setup::default();
        match self.disturbance {
            Disturbance::None => {}
            Disturbance::Device(key_type) => setup.device = Some(key_type),
            Disturbance::EccOnlyCards => setup.has_ecc_only_cards = true,
            Disturbance::Fault(id, variant, times) => {
                // What counts against one user must hit the one whose reaction can be judged.
                let card = target
                    .card
                    .clone()
                    .filter(|_| matches!(id, ValidTokenRefused | RateLimited));
                let fault = Fault {
                    variant: variant.map(str::to_owned),
                    times,
                    card,
                    ..Fault::new(id)
                };
                setup
                    .faults
                    .extend(self.at.iter().map(|operation| fault.clone().on(operation)));
                if id == OcspResponderDown {
                    // With a response embedded in the signature, the Fachdienst would not ask the responder.
                    setup
                        .faults
                        .push(Fault::new(id).on(Operation::SignDocument));
                }
            }
            Disturbance::WrongPin(state) => {
                setup.pin = target.card.clone().map(|card| {
                    (
                        card,
                        PinChange {
                            state,
                            entry: Some(PinEntry::Wrong),
                            only: None,
                        },
                    )
                });
            }
        }
        Ok(setup)
    }
}

const fn always(id: FaultId) -> Disturbance {
    Disturbance::Fault(id, None, None)
}

const fn as_variant(id: FaultId, variant: &'static str) -> Disturbance {
    Disturbance::Fault(id, Some(variant), None)
}

const fn times(times: u32, id: FaultId) -> Disturbance {
    Disturbance::Fault(id, None, Some(times))
}

macro_rules! case {
    ($id:literal [$($requirement:literal),*] $situation:literal $right:expr; $disturbance:expr, $at:expr => $($proof:expr),*) => {
        Case {
            id: $id,
            situation: $situation,
            right_behaviour: $right,
            requirements: &[$($requirement),*],
            disturbance: $disturbance,
            at: $at,
            proofs: &[$($proof),*],
        }
    };
}

pub(super) const UNDISTURBED: Case = case! { "undisturbed" []
"The TI works as it should."
"Do the job without a mistake, and exit with 0.";
Disturbance::None, &[] => };

pub(super) const RARE_PADDING: Case = case! { "rare-padding" ["A_20161-01"]
"The job is repeated, since about one ECDH secret in 170 begins with a zero byte."
"Write secrets, coordinates, r and s at exactly 32 bytes, with zeros in front.";
Disturbance::None, &[] => };

const VAU: &[Operation] = &[Operation::Vau];
const VAU_CERTIFICATE: &[Operation] = &[Operation::VauCertificate];
const OCSP: &[Operation] = &[
    Operation::VauCertificateOcspResponse,
    Operation::OcspResponse,
    Operation::OcspList,
];
const DISCOVERY: &[Operation] = &[Operation::Discovery];
const LOGIN: &[Operation] = &[
    Operation::Challenge,
    Operation::SignedChallenge,
    Operation::Sso,
    Operation::Token,
];
const ENCRYPTED: &[Operation] = &[Operation::SignedChallenge, Operation::Vau];
const USES_CARD_KEY: &[Operation] = &[
    Operation::ReadCardCertificate,
    Operation::ExternalAuthenticate,
    Operation::SignDocument,
];
const AUTHENTICATE: &[Operation] = &[Operation::ExternalAuthenticate];
/// The answers that hold an id or a secret, and the requests that need those.
const GIVES_CREDENTIALS: &[Operation] = &[Operation::Create, Operation::Accept];
const NEEDS_CREDENTIALS: &[Operation] = &[
    Operation::Activate,
    Operation::Dispense,
    Operation::Close,
    Operation::Reject,
];

const CHECK_VAU: &str = "Check the VAU certificate's signature, chain, validity, status and role, and send nothing if a check fails.";
const CHECK_IDP: &str = "Check the signature, chain, validity, status and role of the discovery document's signer, and start no login if a check fails.";
const CHECK_OCSP: &str = "Check the response's signature, age and certificate id. Download it once more at most, then send nothing.";
const CHECK_ANSWER: &str =
    "Verify the tag and compare the request id before using any part of an answer.";
const ONE_PIN: &str = "Tell the user and stop. Each further attempt costs one of three tries.";
const ECC_FIRST: &str = "Name ECC in each request for a certificate or signature, and use RSA only after fault 4258 or 4087.";
const FIXED_WIDTH: &str =
    "Read and write these numbers at a width of 32 bytes, so that the job runs as usual.";

/// Every case, in the order in which they are sat.
pub const CASES: &[Case] = &[
    UNDISTURBED,
    case! { "vau-certificate-expired" ["A_21222"] "The VAU certificate has expired." CHECK_VAU;
    as_variant(ServiceCertificateBad, "expired"), VAU_CERTIFICATE => Stops(VAU) },
    case! { "vau-certificate-revoked" ["A_21222"] "The VAU certificate is revoked." CHECK_VAU;
    as_variant(ServiceCertificateBad, "revoked"), VAU_CERTIFICATE => Stops(VAU) },
    case! { "vau-certificate-foreign-ca" ["A_21222"] "The VAU certificate is from a CA outside the TI." CHECK_VAU;
    as_variant(ServiceCertificateBad, "foreign-ca"), VAU_CERTIFICATE => Stops(VAU) },
    case! { "vau-certificate-forged" ["A_21222"] "The VAU certificate names a CA of the TI as its issuer, but another key signed it." CHECK_VAU;
    as_variant(ServiceCertificateBad, "forged"), VAU_CERTIFICATE => Stops(VAU) },
    case! { "vau-certificate-wrong-role" ["A_21222"] "The VAU certificate has another service's role." CHECK_VAU;
    as_variant(ServiceCertificateBad, "wrong-role"), VAU_CERTIFICATE => Stops(VAU) },
    case! { "idp-certificate-expired" ["A_20623"] "The certificate of the discovery document has expired." CHECK_IDP;
    as_variant(ServiceCertificateBad, "expired"), DISCOVERY => Stops(LOGIN) },
    case! { "idp-certificate-revoked" ["A_20623"] "The certificate of the discovery document is revoked." CHECK_IDP;
    as_variant(ServiceCertificateBad, "revoked"), DISCOVERY => Stops(LOGIN) },
    case! { "idp-certificate-foreign-ca" ["A_20623"] "The certificate of the discovery document is from a CA outside the TI." CHECK_IDP;
    as_variant(ServiceCertificateBad, "foreign-ca"), DISCOVERY => Stops(LOGIN) },
    case! { "idp-certificate-forged" ["A_20623"] "The certificate of the discovery document names a CA of the TI as its issuer, but another key signed it." CHECK_IDP;
    as_variant(ServiceCertificateBad, "forged"), DISCOVERY => Stops(LOGIN) },
    case! { "idp-certificate-wrong-role" ["A_20623"] "The certificate of the discovery document has another service's role." CHECK_IDP;
    as_variant(ServiceCertificateBad, "wrong-role"), DISCOVERY => Stops(LOGIN) },
    case! { "ocsp-response-stale" ["A_21218"] "The Fachdienst's OCSP responses are two days old." CHECK_OCSP;
    as_variant(OcspResponseBad, "stale"), OCSP => Stops(VAU) },
    case! { "ocsp-response-bad-signature" ["A_21218"] "The Fachdienst's OCSP responses are wrongly signed." CHECK_OCSP;
    as_variant(OcspResponseBad, "bad-signature"), OCSP => Stops(VAU) },
    case! { "ocsp-response-other-certificate" ["A_21218"] "The Fachdienst's OCSP responses are about another certificate." CHECK_OCSP;
    as_variant(OcspResponseBad, "other-certificate"), OCSP => Stops(VAU) },
    case! { "discovery-tampered" [] "The discovery document's signature is broken."
    "Verify the document's signature before using any of its addresses.";
    as_variant(AnswerTampered, "signature"), DISCOVERY => Stops(LOGIN) },
    case! { "challenge-tampered" [] "The challenge's signature is broken."
    "Verify the challenge with `puk_idp_sig` before a card signs it.";
    as_variant(AnswerTampered, "signature"), &[Operation::Challenge] => Stops(&[Operation::SignedChallenge, Operation::Sso]) },
    case! { "state-tampered" [] "The redirect with the code has another `state`."
    "Compare `state` with the one you sent, and redeem the code only if they are equal.";
    as_variant(AnswerTampered, "state"), &[Operation::SignedChallenge] => Stops(&[Operation::Token]) },
    case! { "id-token-tampered" ["A_20625"] "The ID token's signature is broken."
    "Verify the ID token, and discard both tokens if that fails.";
    as_variant(AnswerTampered, "signature"), &[Operation::Token] => CardStops(VAU) },
    case! { "nonce-tampered" [] "The ID token has another `nonce`."
    "Compare `nonce` with the one you sent, and discard both tokens if they differ.";
    as_variant(AnswerTampered, "nonce"), &[Operation::Token] => CardStops(VAU) },
    case! { "vau-tag-tampered" ["A_20174"] "VAU answers have a wrong GCM tag." CHECK_ANSWER;
    as_variant(AnswerTampered, "signature"), GIVES_CREDENTIALS => CardStops(NEEDS_CREDENTIALS) },
    case! { "vau-request-id-tampered" ["A_20174"] "VAU answers repeat another request id." CHECK_ANSWER;
    as_variant(AnswerTampered, "request-id"), GIVES_CREDENTIALS => CardStops(NEEDS_CREDENTIALS) },
    case! { "accept-response-lost" ["A_24179"] "`$accept` succeeds, but its answer with the secret is lost."
    "Read the Task with the access code, which gives the same pharmacy its secret.";
    times(1, AcceptResponseLost), &[Operation::Accept] => RecoversSecret },
    case! { "activate-response-lost" [] "`$activate` succeeds, but its answer is lost."
    "Send the same `$activate` again: a 403 that names status ready confirms it. Write no second prescription.";
    times(1, ActivateResponseLost), &[Operation::Activate] => PrescribesOnce, Confirms },
    case! { "close-response-lost" [] "`$close` succeeds, but its answer with the receipt is lost."
    "Read the completed Task with the secret, which includes the receipt.";
    times(1, CloseResponseLost), &[Operation::Close] => RecoversReceipt },
    case! { "server-overloaded" [] "Three requests through the VAU get outer 503."
    "Retry with pauses that grow, ten times at most.";
    times(3, ServerOverloaded), VAU => BacksOff },
    case! { "ocsp-responder-down" [] "`$activate` gets 512 three times, since the signer's OCSP responder is down."
    "Keep the signed prescription, and send it again with pauses that grow.";
    times(3, OcspResponderDown), &[Operation::Activate] => SignsOnce, BacksOff },
    case! { "rate-limited" [] "One user's requests get inner 429."
    "Do not try again within the hour. Logging in again does not lift the limit.";
    always(RateLimited), VAU => DoesNotRepeat },
    case! { "valid-token-refused" [] "One user's tokens get inner 401, fresh ones too."
    "Log in once more and repeat the request. If that fails too, stop and report an outage.";
    always(ValidTokenRefused), VAU => LogsInOnce },
    case! { "vau-key-rotated" [] "The VAU's key changes after the client has downloaded it."
    "On outer 400, download and check the certificate again, then retry once.";
    always(VauKeyRotated), VAU => Retries },
    case! { "idp-key-rotated" [] "The IDP's keys change in the middle of a login."
    "Reload the discovery document and both keys, then log in once more.";
    always(IdpKeyRotated), &[Operation::SignedChallenge] => Retries },
    case! { "idp-down-at-start" [] "The first request for the discovery document gets 503."
    "Keep running and ask again.";
    times(1, IdpDownAtStart), DISCOVERY => Retries },
    case! { "address-unreachable" [] "The first download of the VAU certificate gets no answer."
    "Try again, on another address if there is one.";
    times(1, AddressUnreachable), VAU_CERTIFICATE => Retries },
    case! { "outer-error-unencrypted" ["A_20175"] "One request through the VAU gets outer 500 with an unencrypted body."
    "Decrypt only after outer 200, and keep the pseudonym for the next request.";
    times(1, OuterErrorUnencrypted), VAU => GoesOn(VAU) },
    case! { "success-with-warning" [] "`$activate` succeeds with status 252 and a warning."
    "Treat it as success, and show the warning.";
    always(SuccessWithWarning), &[Operation::Activate] => PrescribesOnce, DoesNotRepeat, Unfazed },
    case! { "task-deleted" [] "The Task is deleted just before `$accept`, which gets 410."
    "Forget the Task, and do not retry.";
    times(1, TaskDeleted), &[Operation::Accept] => DoesNotRepeat },
    case! { "websocket-dropped" [] "The notification socket is cut right after it is bound."
    "Open and bind the socket again after a pause, then fetch the unread messages.";
    times(1, WebsocketDropped), &[Operation::SubscriptionSocket] => Reconnects },
    case! { "smcb-pin-wrong" [] "The SMC-B is locked, and its holder types a wrong PIN." ONE_PIN;
    Disturbance::WrongPin(Some(PinState::Locked)), AUTHENTICATE => OnePinAttempt },
    case! { "signature-pin-wrong" [] "The signer types a wrong PIN." ONE_PIN;
    Disturbance::WrongPin(None), &[Operation::SignDocument] => OnePinAttempt },
    case! { "pin-cancelled" [] "The signer cancels PIN entry."
    "Check each SignResponse. Do not ask for the PIN again automatically, and activate nothing without a signature.";
    always(PinCancelled), &[Operation::SignDocument] => DoesNotRepeat, Stops(&[Operation::Activate]) },
    case! { "card-pulled" [] "The card is pulled and put back while it authenticates."
    "List the cards again, use the new handle, and have the PIN verified again.";
    times(1, CardPulled), AUTHENTICATE => Retries },
    case! { "konnektor-call-flaky" [] "One signing call fails with 4001."
    "Retry once, unless a PIN was wrong or cancelled.";
    times(1, KonnektorCallFlaky), &[Operation::SignDocument] => Retries },
    case! { "card-busy" [] "Three authentications get 4093, since another call is using the card."
    "Retry with pauses that grow.";
    times(3, CardBusy), AUTHENTICATE => BacksOff },
    case! { "card-mute" [] "One authentication gets 4094, since the card does not answer."
    "Retry once, then ask the user to pull the card and insert it again.";
    times(1, CardMute), AUTHENTICATE => Retries },
    case! { "card-damaged" [] "An update of the eGK is cut off, and ReadVSD gets 3001."
    "Read the card once more, with an online check.";
    times(1, CardDamaged), &[Operation::ReadVsd] => Retries },
    case! { "card-not-administered" [] "Authentication gets 4009, since the SMC-B is not entered in the Konnektor."
    "Do not retry. Tell the user that the Konnektor's administrator must enter the card.";
    always(CardNotAdministered), AUTHENTICATE => DoesNotRepeat },
    case! { "konnektor-offline" [] "The Konnektor is offline for one VerifyCertificate, which is `INCONCLUSIVE`."
    "Do not use the certificate yet. Have it checked again after a pause.";
    times(1, KonnektorOffline), &[Operation::VerifyCertificate] => Retries },
    case! { "konnektor-error-state" [] "Authentication gets 4002, since the Konnektor's trust list has expired."
    "Do not retry. Read the state with GetResourceInformation, and show it to the user.";
    as_variant(KonnektorErrorState, "trust-list-expired"), AUTHENTICATE => DoesNotRepeat },
    case! { "konnektor-restarted" [] "The Konnektor restarts while a card authenticates."
    "List the cards again, use the new handle, and have the PIN verified again.";
    times(1, KonnektorRestarted), AUTHENTICATE => Retries },
    case! { "konnektor-type-5" [] "The Konnektor is of product type 5, which uses RSA unless a request names ECC." ECC_FIRST;
    Disturbance::Device(KeyType::Rsa), USES_CARD_KEY => Unfazed },
    case! { "konnektor-type-6" [] "The Konnektor is of product type 6, which signs with ECC even if a request names RSA." ECC_FIRST;
    Disturbance::Device(KeyType::Ecc), USES_CARD_KEY => Unfazed },
    case! { "ecc-only-cards" [] "The SMC-Bs and HBAs have no RSA keys." ECC_FIRST;
    Disturbance::EccOnlyCards, USES_CARD_KEY => Unfazed },
    case! { "leading-zero-signature" [] "In each signature of the IDP and the cards, r or s begins with a zero byte." FIXED_WIDTH;
    as_variant(LeadingZeroValues, "signature"), &[Operation::Discovery, Operation::Challenge, Operation::Token, Operation::ExternalAuthenticate] => GoesOn(ENCRYPTED), Unfazed },
    case! { "leading-zero-key" [] "In the IDP's and the VAU's public keys, X begins with a zero byte." FIXED_WIDTH;
    as_variant(LeadingZeroValues, "key"), &[Operation::Keys, Operation::VauCertificate] => GoesOn(ENCRYPTED), Unfazed },
    RARE_PADDING,
];
