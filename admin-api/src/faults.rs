//! Faults of the TI that a sandbox can be asked to have.

mod catalogue;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use catalogue::FaultId;

use mock_ti_text::{did_you_mean, quote};

use crate::Operation;

/// The longest delay that a fault may ask for.
const MAX_DELAY_MS: u64 = 600_000;

/// A fault to arm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub fault: FaultId,
    /// How many requests it hits. Without it, the fault stands until it is removed.
    pub times: Option<u32>,
    /// Narrows it to one operation, named as in the journal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operation: Option<String>,
    /// Narrows it to one card.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// Chooses among the fault's variants. The default is the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// The HTTP status, for a fault that answers with an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    /// Real milliseconds, for a fault that waits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay_ms: Option<u64>,
}

impl Fault {
    /// The fault, standing until it is removed.
    pub fn new(fault: FaultId) -> Self {
        Self {
            fault,
            times: None,
            operation: None,
            card: None,
            variant: None,
            status: None,
            delay_ms: None,
        }
    }

    /// Limits it to `times` requests.
    #[must_use]
    pub fn times(mut self, times: u32) -> Self {
        self.times = Some(times);
        self
    }

    /// Narrows it to an operation.
    #[must_use]
    pub fn on(mut self, operation: impl AsRef<str>) -> Self {
        self.operation = Some(operation.as_ref().to_owned());
        self
    }

    /// Narrows it to a card.
    #[must_use]
    pub fn for_card(mut self, card: &str) -> Self {
        self.card = Some(card.to_owned());
        self
    }

    /// Chooses a variant.
    #[must_use]
    pub fn with_variant(mut self, variant: &str) -> Self {
        self.variant = Some(variant.to_owned());
        self
    }

    /// The chosen variant, else the first; empty for a fault without variants.
    pub fn variant(&self) -> &str {
        let first = self.fault.info().variants.first().copied();
        self.variant.as_deref().or(first).unwrap_or_default()
    }

    /// Whether it changes the sandbox as soon as it is armed. A key rotation or restart that is narrowed to an operation
    /// waits for that request instead, so that it can fall between two steps of a client.
    pub fn acts_at_once(&self) -> bool {
        let can_wait = matches!(
            self.fault,
            FaultId::IdpKeyRotated | FaultId::VauKeyRotated | FaultId::KonnektorRestarted
        );
        self.fault.info().kind == FaultKind::Change && !(can_wait && self.operation.is_some())
    }

    /// Refuses a fault that is narrowed to an operation where it could never fire.
    pub fn check_operation(&self) -> Result<(), String> {
        let Some(only) = self.operation.as_deref().map(str::parse).transpose()? else {
            return Ok(());
        };
        let id = self.fault;
        match id.info().operations {
            _ if id.fires_at(only) => Ok(()),
            [] => Err(format!("`{id}` never fires at `{only}`.")),
            sites => Err(format!(
                "`{id}` never fires at `{only}`, only at {}.",
                Operation::list(sites)
            )),
        }
    }

    /// Names the first other parameter that makes no sense for this fault.
    pub fn check(&self) -> Result<(), String> {
        let (id, variants) = (self.fault, self.fault.info().variants);
        if self.times == Some(0) {
            return Err("`times` must be at least 1.".to_owned());
        }
        if let Some(variant) = self
            .variant
            .as_deref()
            .filter(|chosen| !variants.contains(chosen))
        {
            let known = if variants.is_empty() {
                "none".to_owned()
            } else {
                variants.join(", ")
            };
            return Err(format!(
                "`{id}` has no variant {}. It has: {known}.",
                quote(variant)
            ));
        }
        match (self.status, self.delay_ms) {
            (Some(status), _) if !(200..600).contains(&status) => {
                Err(format!("`status` is {status}, but must be 200 to 599."))
            }
            (_, Some(delay)) if delay > MAX_DELAY_MS => Err(format!(
                "`delay_ms` is {delay}, past the limit of {MAX_DELAY_MS}."
            )),
            (None, _) if id == FaultId::Status => Err("`status` needs a `status`.".to_owned()),
            (_, None) if id == FaultId::Delay => Err("`delay` needs `delay_ms`.".to_owned()),
            _ => Ok(()),
        }
    }
}

/// A fault of a sandbox, and how often it has fired.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ArmedFault {
    /// Identifies it within the sandbox, for removal.
    pub id: u32,
    #[serde(flatten)]
    pub fault: Fault,
    pub fired: u32,
}

/// How a fault acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    /// It hits `times` requests, or all until it is removed.
    Requests,
    /// It changes the sandbox when it is armed, once and for good.
    Change,
    /// It is a condition that holds until it is removed; `fired` counts the requests that met it.
    Standing,
}

/// What the catalogue says of a fault.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct FaultInfo {
    pub fault: FaultId,
    pub kind: FaultKind,
    pub variants: &'static [&'static str],
    /// Where it fires, and so what it can be narrowed to. Empty if it fires at every operation of the services.
    pub operations: &'static [Operation],
    /// What the sandbox does.
    pub effect: &'static str,
    /// What a client should do then.
    pub right_behaviour: &'static str,
}

impl FaultId {
    /// Whether it can fire in a request for `operation`.
    pub fn fires_at(self, operation: Operation) -> bool {
        match self.info().operations {
            [] => !Operation::OTHER.contains(&operation),
            sites => (sites.iter()).any(|&site| site.covers(operation) || operation.covers(site)),
        }
    }
}

impl fmt::Display for FaultId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl FromStr for FaultId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut all = Self::ALL.iter().copied();
        all.clone()
            .find(|id| id.as_str().eq_ignore_ascii_case(text))
            .ok_or_else(|| {
                let hint = did_you_mean(text, all.by_ref().map(Self::as_str));
                format!("There is no fault {}.{hint}", quote(text))
            })
    }
}

impl Serialize for FaultId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for FaultId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

impl JsonSchema for FaultId {
    fn schema_name() -> Cow<'static, str> {
        "FaultId".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "enum": Self::ALL})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_id_gets_a_suggestion() {
        assert_eq!(
            "accept-responce-lost".parse::<FaultId>().unwrap_err(),
            "There is no fault `accept-responce-lost`. Did you mean `accept-response-lost`?"
        );
    }

    #[test]
    fn a_fault_can_be_narrowed_only_to_where_it_fires() {
        let check = |id, operation| Fault::new(id).on(operation).check_operation();
        assert_eq!(
            check(FaultId::AcceptResponseLost, "GetCards").unwrap_err(),
            "`accept-response-lost` never fires at `GetCards`, only at `$accept`."
        );
        assert!(check(FaultId::AcceptResponseLost, "$close").is_err());
        assert!(check(FaultId::Delay, "handshake").is_err());
        for (id, operation) in [
            (FaultId::AcceptResponseLost, "VAU"),
            (FaultId::RateLimited, "GET /Task"),
            (FaultId::Delay, "GetCards"),
        ] {
            assert_eq!(check(id, operation), Ok(()));
        }
    }

    #[test]
    fn parameters_must_fit_the_fault() {
        let bad_certificate = Fault::new(FaultId::ServiceCertificateBad);
        assert_eq!(bad_certificate.variant(), "expired");
        assert_eq!(
            bad_certificate.with_variant("old").check().unwrap_err(),
            "`service-certificate-bad` has no variant `old`. It has: expired, revoked, foreign-ca, wrong-role, forged."
        );
        assert!(Fault::new(FaultId::Delay).check().is_err());
        assert!(Fault::new(FaultId::RateLimited).times(0).check().is_err());
    }
}
