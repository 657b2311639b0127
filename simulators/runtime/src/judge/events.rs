//! The events that a test can stage, and the rules for the client's reaction to each.
//!
//! A new fault that refuses with [`provoked`](crate::provoked) needs no row: the last of [`REFUSALS`] covers it.

use std::time::Duration;

use mock_ti_admin_api::FaultId::{self, *};
use mock_ti_admin_api::Operation::{self, *};

use self::Rule::*;
use super::findings::*;
use super::scene::{ABOUT_TASK_STATE, CHANGES, Scene};
use crate::FindingKind;

/// Something that happens to the client through no mistake of its own.
pub(super) struct Event {
    /// Stored with each open episode.
    pub id: &'static str,
    /// The findings that it excuses. An exchange must have one of them, unless there are none.
    pub excuses: &'static [&'static str],
    /// Whether the exchange shows the event.
    pub when: fn(&Scene) -> bool,
    pub scope: Scope,
    /// After so long a pause, a request is a new attempt and no reaction.
    pub patience: Option<Duration>,
    pub rules: &'static [Rule],
}

/// Which later requests belong to an episode.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Sandbox,
    Card,
    /// The same card and subject.
    Subject,
    /// The same card, subject and operation.
    Request,
}

/// What the client must do or leave undone. After any refusal, it must also stop at the tenth attempt.
pub(super) enum Rule {
    /// It meets the refusal at most so many more times.
    AtMost(u32, &'static FindingKind),
    /// It does not send the very same request again.
    NoRepeat(&'static FindingKind),
    /// Its first three retries have pauses that are not all the same.
    BacksOff,
    /// It gets what it lacks by one of these operations, or by any means if there are none. Requests that were
    /// under way may still be refused, so the third refusal is only a debt.
    Renews(&'static [Operation]),
    /// The refusal is a question, and counts as a mistake until one of these operations answers it.
    Answers(&'static [Operation]),
    /// It does not delete the prescription.
    KeepsPrescription,
    /// It sends none of `operations` until one of `until` has given an answer that the fault did not spoil.
    Abstains {
        operations: &'static [Operation],
        until: &'static [Operation],
        fault: FaultId,
        finding: &'static FindingKind,
    },
    /// It reads the Task, with the secret if so marked.
    Reads {
        with_secret: bool,
        finding: &'static FindingKind,
    },
    /// It activates no other prescription while it does not know whether this one is active.
    SettlesFirst,
    /// It may find out what happened, and be refused once with one of these findings: for the same operation, or for
    /// the one that is named.
    MayAsk(Option<Operation>, &'static [&'static str]),
}

const MINUTE: Option<Duration> = Some(Duration::from_secs(60));
const FAULT: &[&str] = &["fault-fired"];
const LOGIN: &[Operation] = &[
    Challenge,
    SignedChallenge,
    Sso,
    DeviceLogin,
    FederationStart,
    Token,
];
const ANSWERS_CHALLENGE: &[Operation] = &[SignedChallenge, Sso, DeviceLogin];
const GRANTS_CODE: &[Operation] = &[SignedChallenge, Sso, DeviceLogin, FederationFinish];
const VAU_OCSP: &[Operation] = &[VauCertificateOcspResponse, OcspResponse, OcspList];
const USES_CARD_KEY: &[Operation] = &[ReadCardCertificate, ExternalAuthenticate, SignDocument];

/// What a service says to a change that has been made already.
const ALREADY_DONE: &[&str] = &[
    "erp-accept-repeated",
    "erp-charge-item-access-code-wrong",
    "erp-charge-item-unknown",
    "erp-consent-exists",
    "erp-consent-missing",
    "erp-message-unknown",
    "erp-secret-wrong",
    "erp-task-deleted",
    "erp-task-not-billable",
    "erp-task-status",
    "idp-federation-session-used",
    "idp-pairing-exists",
    "idp-pairing-unknown",
];

const ANY: Event = Event {
    id: "",
    excuses: &[],
    when: |_| true,
    scope: Scope::Request,
    patience: MINUTE,
    rules: &[],
};

/// Refusals that the client could not avoid. The first row that fits an exchange applies.
#[rustfmt::skip]
pub(super) const REFUSALS: &[Event] = &[
    Event { id: "no-answer", when: |it| it.entry.status.is_none() && !it.entry.faults.is_empty(),
        rules: &[KeepsPrescription], ..ANY },
    Event { id: "outage", excuses: FAULT, when: |it| it.is_outage(),
        rules: &[BacksOff, KeepsPrescription], ..ANY },
    Event { id: "rate-limited", excuses: FAULT, when: |it| it.entry.inner_status == Some(429),
        scope: Scope::Card, patience: Some(Duration::from_secs(3540)),
        rules: &[NoRepeat(&RATE_LIMIT_IGNORED), AtMost(3, &RATE_LIMIT_IGNORED)] },
    Event { id: "token-refused", excuses: FAULT, when: |it| it.met(ValidTokenRefused),
        rules: &[AtMost(1, &REFUSAL_IGNORED), KeepsPrescription], ..ANY },
    Event { id: "vau-key-changed", excuses: &["fault-fired", "vau-wrong-key"],
        when: |it| it.met(VauKeyRotated) || (it.entry.has_finding("vau-wrong-key") && it.has_leading_zero_keys()),
        scope: Scope::Sandbox, patience: None, rules: &[Renews(&[VauCertificate, CertList])] },
    Event { id: "token-key-changed", excuses: &["token-signature-invalid"],
        when: |it| it.met(IdpKeyRotated) || it.has_leading_zero_keys(),
        scope: Scope::Card, patience: None, rules: &[Renews(&[])] },
    Event { id: "idp-key-changed",
        excuses: &["fault-fired", "idp-jwe-wrong-key", "idp-challenge-invalid", "idp-code-invalid", "idp-sso-refused",
            "idp-pairing-token-invalid"],
        when: |it| it.met(IdpKeyRotated) || (it.met(LeadingZeroValues) && !it.entry.has_finding("fault-fired")),
        scope: Scope::Sandbox, patience: None, rules: &[Renews(&[Keys])] },
    Event { id: "token-outlived",
        excuses: &["token-expired-reused", "token-not-yet-valid", "idp-challenge-expired", "idp-code-expired",
            "idp-pairing-token-expired"],
        when: |it| it.has_clock_just_moved(), scope: Scope::Card, patience: None, rules: &[Renews(&[])] },
    Event { id: "proof-outlived",
        excuses: &["erp-popp-token-invalid", "erp-presence-invalid", "erp-subscription-token-wrong", "erp-task-unknown",
            "idp-challenge-invalid", "idp-code-invalid", "idp-sso-refused", "idp-pairing-expired",
            "idp-federation-session-expired", "kon-subscription-unknown"],
        when: |it| it.is_due_to_clock(), rules: &[AtMost(1, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "pin-entry-failed", excuses: &["fault-fired", "kon-pin-not-accepted"],
        when: |it| it.entry.has_mark("pin-asked") && !it.met(KonnektorCallFlaky),
        scope: Scope::Card, patience: Some(Duration::from_secs(10)), rules: &[AtMost(0, &PIN_ASKED_AGAIN)] },
    Event { id: "card-locked", excuses: &["kon-pin-not-verified"],
        scope: Scope::Card, patience: None, rules: &[Answers(&[VerifyPin])], ..ANY },
    Event { id: "key-type-missing", excuses: &["kon-ecc-assumed", "kon-key-missing"],
        scope: Scope::Card, patience: None, rules: &[Answers(USES_CARD_KEY)], ..ANY },
    Event { id: "card-pulled", excuses: &["kon-stale-card-handle"],
        patience: None, rules: &[Renews(&[GetCards, GetResourceInformation])], ..ANY },
    Event { id: "card-busy", excuses: FAULT, when: |it| it.met(CardBusy), rules: &[BacksOff], ..ANY },
    Event { id: "administrator-needed", excuses: FAULT,
        when: |it| it.met(CardNotAdministered) || it.met(KonnektorErrorState),
        rules: &[AtMost(2, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "card-missing", excuses: &["kon-card-not-found"],
        when: |it| it.state.cards.iter().any(|card| !card.inserted), ..ANY },
    Event { id: "card-not-inserted", excuses: &["kon-card-not-inserted"], ..ANY },
    Event { id: "egk-damaged", excuses: &["kon-egk-update-unfinished"],
        scope: Scope::Card, rules: &[AtMost(1, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "konnektor-restarted", excuses: &["kon-subscription-unknown"],
        when: |it| it.state.generations.konnektor > 0, rules: &[AtMost(1, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "device-blocked", excuses: FAULT, when: |it| it.met(DeviceBlocked),
        rules: &[AtMost(1, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "card-invalid", excuses: &["idp-certificate-refused"],
        when: |it| it.is_card_invalid(), rules: &[AtMost(1, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "certificate-invalid", excuses: &["kon-verdict-not-valid"],
        when: |it| it.met(OcspResponderDown) || it.met(KonnektorOffline)
            || it.has_fault(ServiceCertificateBad) || it.is_card_invalid(), ..ANY },
    // Nothing but a card's or a prescription's state causes these.
    Event { id: "unusable",
        excuses: &["erp-not-redeemable", "erp-presence-offline", "erp-signer-invalid", "kon-comfort-unavailable",
            "kon-egk-invalid", "kon-pin-not-accepted", "kon-signer-invalid"],
        rules: &[AtMost(2, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "other-side", excuses: ABOUT_TASK_STATE, when: |it| it.is_due_to_other_side(),
        rules: &[AtMost(0, &REFUSAL_IGNORED)], ..ANY },
    Event { id: "fault", excuses: FAULT, ..ANY },
];

/// Answers that were lost or must not be trusted. Every row that fits an exchange applies.
#[rustfmt::skip]
pub(super) const ANSWERS: &[Event] = &[
    Event { id: "change-in-doubt",
        when: |it| it.is_in_doubt() && it.entry.succeeded() && it.is(&[Vau]) && !it.entry.operation.starts_with("GET"),
        scope: Scope::Subject, patience: None, rules: &[MayAsk(None, ALREADY_DONE)], ..ANY },
    Event { id: "idp-change-in-doubt",
        when: |it| it.is_in_doubt() && it.entry.succeeded() && it.is(&[RegisterPairing, DeletePairing, FederationFinish]),
        scope: Scope::Card, patience: None, rules: &[MayAsk(None, ALREADY_DONE)], ..ANY },
    Event { id: "task-in-doubt", when: |it| it.is_in_doubt() && it.is(CHANGES),
        scope: Scope::Subject, patience: None, rules: &[MayAsk(Some(ReadTask), ABOUT_TASK_STATE)], ..ANY },
    Event { id: "secret-lost", when: |it| it.is_lost(Accept), scope: Scope::Subject,
        rules: &[Reads { with_secret: false, finding: &SECRET_LOST }, KeepsPrescription], ..ANY },
    Event { id: "receipt-lost", when: |it| it.is_lost(Close), scope: Scope::Subject,
        rules: &[Reads { with_secret: true, finding: &RECEIPT_LOST }], ..ANY },
    Event { id: "activation-lost", when: |it| it.is_lost(Activate), scope: Scope::Card,
        rules: &[SettlesFirst], ..ANY },
    Event { id: "activated-with-warning", when: |it| it.got_spoilt(&[Activate], SuccessWithWarning),
        scope: Scope::Subject, rules: &[KeepsPrescription], ..ANY },
    distrust!("vau-certificate-bad", Sandbox, ServiceCertificateBad, &[VauCertificate, CertList] => &[Vau], BAD_CERTIFICATE_USED),
    distrust!("idp-certificate-bad", Sandbox, ServiceCertificateBad, &[Discovery] => LOGIN, BAD_CERTIFICATE_USED),
    distrust!("idp-key-certificate-bad", Sandbox, ServiceCertificateBad, &[Keys] => ANSWERS_CHALLENGE, BAD_CERTIFICATE_USED),
    distrust!("ocsp-response-bad", Sandbox, OcspResponseBad, VAU_OCSP => &[Vau], BAD_OCSP_RESPONSE_USED),
    distrust!("discovery-tampered", Sandbox, AnswerTampered, &[Discovery] => LOGIN, TAMPERED_ANSWER_USED),
    distrust!("insurers-tampered", Sandbox, AnswerTampered, &[InsurerList] => &[FederationStart], TAMPERED_ANSWER_USED),
    distrust!("challenge-tampered", Sandbox, AnswerTampered, &[Challenge] => ANSWERS_CHALLENGE, TAMPERED_ANSWER_USED),
    distrust!("redirect-tampered", Card, AnswerTampered, GRANTS_CODE => &[Token], TAMPERED_ANSWER_USED),
    distrust!("tokens-tampered", Card, AnswerTampered, &[Token] => &[Vau], TAMPERED_ANSWER_USED),
    Event { id: "credentials-tampered", when: |it| it.got_spoilt(&[Create, Accept], AnswerTampered),
        scope: Scope::Subject, patience: None,
        rules: &[Abstains { operations: &[Activate, Dispense, Close, Reject, Abort], until: &[ReadTask],
            fault: AnswerTampered, finding: &TAMPERED_ANSWER_USED }], ..ANY },
];

/// The event that `fault` spoilt an answer at `source`, after which the client must not send `forbidden`.
macro_rules! distrust {
    ($id:literal, $scope:ident, $fault:ident, $source:expr => $forbidden:expr, $finding:ident) => {
        Event {
            id: $id,
            when: |it| it.got_spoilt($source, $fault),
            scope: Scope::$scope,
            patience: None,
            rules: &[Abstains {
                operations: $forbidden,
                until: $source,
                fault: $fault,
                finding: &$finding,
            }],
            ..ANY
        }
    };
}
use distrust;

impl Event {
    pub fn by_id(id: &str) -> Option<&'static Self> {
        REFUSALS.iter().chain(ANSWERS).find(|event| event.id == id)
    }

    pub fn is_shown_by(&self, scene: &Scene) -> bool {
        let mut ids = self.excuses.iter();
        (self.excuses.is_empty() || ids.any(|id| scene.entry.has_finding(id))) && (self.when)(scene)
    }

    pub fn is_refusal(&self) -> bool {
        REFUSALS.iter().any(|event| event.id == self.id)
    }
}

/// The findings that the events name. A test of the server holds them to the services' lists.
pub fn named_findings() -> impl Iterator<Item = &'static str> {
    let excused = REFUSALS.iter().flat_map(|event| event.excuses);
    excused.chain(ALREADY_DONE).copied()
}
