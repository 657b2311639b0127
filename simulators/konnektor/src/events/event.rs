//! What the Konnektor tells its subscribers.

use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::{CardState, Sandbox};

use crate::cards::any_identity;
use crate::operating_state::{CONDITIONS, Condition, NO_VPN};
use crate::terminals::{CARD_SLOT, Terminal, card_versions, insert_time, last_day};

const INSERTED: &str = "CARD/INSERTED";
const REMOVED: &str = "CARD/REMOVED";
const SIGNED: &str = "SIG/SIGNDOC/NEXT_SUCCESSFUL";
const VPN_DOWN: &str = "NETWORK/VPN_TI/DOWN";
const VPN_UP: &str = "NETWORK/VPN_TI/UP";
const RESTARTED: &str = "BOOTUP/BOOTUP_COMPLETE";

/// The topics of a PIN entry's start and end.
pub(crate) const PIN_VERIFY: [&str; 2] = ["CARD/PIN/VERIFY_STARTED", "CARD/PIN/VERIFY_FINISHED"];
/// The same for changing and unblocking a PIN.
pub(crate) const PIN_CHANGE: [&str; 2] = ["CARD/PIN/CHANGE_STARTED", "CARD/PIN/CHANGE_FINISHED"];

/// An event, before it is addressed to a subscription.
#[derive(Clone)]
pub(crate) struct Event {
    pub(super) topic: String,
    kind: &'static str,
    severity: &'static str,
    parameters: Vec<(&'static str, String)>,
    /// Only the tenants that have this card get the event.
    pub(super) card: Option<CardState>,
}

/// The topics of the events that are sent.
pub(crate) fn topics() -> Vec<String> {
    let fixed = [INSERTED, REMOVED]
        .into_iter()
        .chain(PIN_VERIFY)
        .chain(PIN_CHANGE);
    let fixed = fixed.chain([SIGNED, VPN_DOWN, VPN_UP, RESTARTED]);
    (fixed.map(str::to_owned))
        .chain(CONDITIONS.iter().map(topic_of))
        .collect()
}

impl Event {
    pub(crate) fn card_inserted(sandbox: &Sandbox, card: &CardState) -> Self {
        Self::card_moved(INSERTED, sandbox, card)
    }

    pub(crate) fn card_removed(sandbox: &Sandbox, card: &CardState) -> Self {
        Self::card_moved(REMOVED, sandbox, card)
    }

    /// The start or the end of an entry of `pin`, which is the request's `PinTyp`.
    pub(crate) fn pin_entry(topic: &str, sandbox: &Sandbox, card: &CardState, pin: &str) -> Self {
        Self::about_card(topic, sandbox, card)
            .with("PinRef", pin)
            .with("PinInputCtID", Terminal::of(sandbox, card).id())
    }

    /// One qualified signature of a job.
    pub(crate) fn signed(card: &CardState, job: &str) -> Self {
        Self {
            card: Some(card.clone()),
            ..Self::new(SIGNED).with("Jobnummer", job)
        }
    }

    /// The events for an error state that has begun or ended.
    pub(crate) fn of_condition(
        condition: &Condition,
        is_set: bool,
    ) -> impl Iterator<Item = Self> + use<> {
        let tunnel = (condition.name == NO_VPN.name)
            .then(|| Self::new(if is_set { VPN_DOWN } else { VPN_UP }));
        let state = Self {
            kind: condition.kind,
            severity: condition.severity,
            ..Self::new(&topic_of(condition))
        };
        let state = state
            .with("Value", is_set.to_string())
            .with("Bedeutung", condition.meaning);
        tunnel.into_iter().chain([state])
    }

    pub(super) fn restarted() -> Self {
        Self::new(RESTARTED)
    }

    pub(crate) fn with(mut self, key: &'static str, value: impl Into<String>) -> Self {
        self.parameters.push((key, value.into()));
        self
    }

    /// Written without prefixes, which the simplest readers do not expect.
    pub(super) fn to_xml(&self, subscription_id: &str) -> String {
        let mut xml = Writer::document();
        xml.element_with("Event", &[("xmlns", ns::EVT.uri)], |xml| {
            xml.leaf("Topic", &self.topic)
                .leaf("Type", self.kind)
                .leaf("Severity", self.severity)
                .leaf("SubscriptionID", subscription_id);
            xml.element("Message", |xml| {
                for (key, value) in &self.parameters {
                    xml.element("Parameter", |xml| {
                        xml.leaf("Key", key).leaf("Value", value);
                    });
                }
            });
        });
        xml.finish()
    }

    fn new(topic: &str) -> Self {
        Self {
            topic: topic.to_owned(),
            kind: "Operation",
            severity: "Info",
            parameters: Vec::new(),
            card: None,
        }
    }

    fn about_card(topic: &str, sandbox: &Sandbox, card: &CardState) -> Self {
        let event = Self {
            card: Some(card.clone()),
            ..Self::new(topic)
        };
        event
            .with("CardHandle", card.handle(sandbox.settings().konnektor_make))
            .with("CardType", card.profile.card_type.as_str())
            .with("ICCSN", &card.profile.iccsn)
            .with("CtID", Terminal::of(sandbox, card).id())
            .with("SlotID", CARD_SLOT.to_string())
    }

    fn card_moved(topic: &str, sandbox: &Sandbox, card: &CardState) -> Self {
        let versions = card_versions(card)
            .map(|(name, version)| format!("{}={}", name.to_uppercase(), version.join(".")));
        let mut event = Self::about_card(topic, sandbox, card)
            .with("CardVersion", versions.join(", "))
            .with("InsertTime", insert_time(sandbox, card))
            .with("CardHolderName", &card.profile.name);
        let expiry = any_identity(sandbox, card).map(|identity| last_day(&identity.certificate));
        event
            .parameters
            .extend(expiry.map(|day| ("CertExpirationDate", day.to_string())));
        event
            .parameters
            .extend(card.profile.kvnr.clone().map(|kvnr| ("KVNR", kvnr)));
        event
    }
}

fn topic_of(condition: &Condition) -> String {
    format!("OPERATIONAL_STATE/{}", condition.name)
}
