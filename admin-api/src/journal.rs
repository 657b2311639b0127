//! The record of exchanges.

use jiff::Timestamp;
use mock_ti_text::{did_you_mean, quote};
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{FaultId, Finding, Operation, Severity};

/// Which entries of the journal are wanted: those that match all that is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct JournalQuery {
    /// Only entries with a higher `seq`.
    pub after: Option<u64>,
    /// Only the newest so many entries are searched.
    pub last: Option<u32>,
    /// At most so many matches. The default is all that are kept.
    pub limit: Option<u32>,
    #[serde(default, deserialize_with = "service_with_suggestion")]
    pub service: Option<Service>,
    #[serde(default, deserialize_with = "origin_with_suggestion")]
    pub origin: Option<Origin>,
    /// `VAU` stands for all that go through the channel.
    pub operation: Option<Operation>,
    /// The id of the card that acted.
    pub card: Option<String>,
    /// What was acted on, usually a prescription id.
    pub subject: Option<String>,
    /// The id of a finding that the entry has.
    pub finding: Option<String>,
    /// If nothing matches yet, waits so many milliseconds of real time for a match. At most 60,000.
    pub wait_ms: Option<u32>,
}

impl JournalQuery {
    /// Searches the newest `count` entries.
    pub fn last(count: u32) -> Self {
        Self {
            last: Some(count),
            ..Self::default()
        }
    }

    /// Whether the entry passes the filters. `after`, `last`, `limit` and `wait_ms` are not considered.
    pub fn matches(&self, entry: &Entry) -> bool {
        self.service.is_none_or(|service| service == entry.service)
            && self.operation.is_none_or(|operation| entry.is(operation))
            && (self.card.is_none() || self.card == entry.card)
            && (self.subject.is_none() || self.subject == entry.subject)
            && self.finding.as_ref().is_none_or(|id| entry.has_finding(id))
            && self.origin.is_none_or(|origin| origin == entry.origin)
    }
}

fn service_with_suggestion<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<Service>, D::Error> {
    use Service::{Fachdienst, Idp, Konnektor, Ocsp, Tls};
    one_of(
        input,
        "service",
        &[Idp, Konnektor, Fachdienst, Ocsp, Tls],
        Service::as_str,
    )
}

fn origin_with_suggestion<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Origin>, D::Error> {
    use Origin::{Admin, Client, Scenario, Service};
    one_of(
        input,
        "origin",
        &[Client, Admin, Scenario, Service],
        Origin::as_str,
    )
}

fn one_of<'de, D: Deserializer<'de>, T: Copy>(
    input: D,
    kind: &str,
    all: &[T],
    name_of: fn(T) -> &'static str,
) -> Result<Option<T>, D::Error> {
    let find = |name: String| {
        let found = all.iter().copied().find(|&it| name_of(it) == name);
        found.ok_or_else(|| {
            let hint = did_you_mean(&name, all.iter().copied().map(name_of));
            D::Error::custom(format!("There is no {kind} {}.{hint}", quote(&name)))
        })
    };
    Option::deserialize(input)?.map(find).transpose()
}

/// A stretch of the journal, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct JournalPage {
    pub entries: Vec<Entry>,
    /// Entries that belong before these were pruned. Judge nothing across a gap.
    pub gap: bool,
    /// The `seq` of the oldest entry still kept; earlier ones were pruned or reset.
    pub oldest: u64,
}

/// One exchange, without its layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Entry {
    /// Rises per sandbox in commit order, and survives a reset.
    pub seq: u64,
    /// The sandbox's clock when the request arrived.
    pub time: Timestamp,
    /// The real time then.
    pub real_time: Timestamp,
    /// Real microseconds until the answer was ready, without `delay_ms`.
    pub micros: u64,
    #[serde(default)]
    pub origin: Origin,
    pub service: Service,
    /// Such as `token`, `GetCards`, `$accept` or `GET /Task`.
    pub operation: String,
    /// The outer method and path, such as `POST /VAU/0`.
    pub request: String,
    /// The outer status; none if no answer was made.
    pub status: Option<u16>,
    /// The status inside the VAU.
    pub inner_status: Option<u16>,
    /// The Konnektor's or IDP's error code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
    /// The connection was closed instead of answering.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dropped: bool,
    /// How long a fault held the answer back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay_ms: Option<u64>,
    /// The id of the card that acted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// What was acted on, usually a prescription id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    pub findings: Vec<Finding>,
    /// Remarks that are no findings, such as an ignored parameter.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The faults that shaped this exchange.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<FaultId>,
    /// Facts for programs that judge the journal, such as `leading-zero-secret`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<String>,
}

impl Entry {
    /// Whether it is of this operation. `VAU` stands for all that go through the channel.
    pub fn is(&self, operation: Operation) -> bool {
        self.operation == operation.as_str()
            || (operation == Operation::Vau && self.request.starts_with("POST /VAU/"))
    }

    /// Whether it is of one of these operations.
    pub fn is_any(&self, operations: &[Operation]) -> bool {
        operations.iter().any(|&operation| self.is(operation))
    }

    /// Whether it has a finding with this id.
    pub fn has_finding(&self, id: &str) -> bool {
        self.findings.iter().any(|finding| finding.id == id)
    }

    /// Whether it has this mark.
    pub fn has_mark(&self, mark: &str) -> bool {
        self.marks.iter().any(|it| it == mark)
    }

    /// Whether the operation took effect, whether or not its answer arrived.
    pub fn succeeded(&self) -> bool {
        let status = self.inner_status.or(self.status);
        !self.is_refusal() && status.is_some_and(|status| status < 400)
    }

    /// Whether the request was refused, at whichever layer.
    pub fn is_refusal(&self) -> bool {
        self.findings
            .iter()
            .any(|finding| finding.severity == Severity::Error)
    }
}

/// One exchange with every layer that was decoded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct EntryDetail {
    #[serde(flatten)]
    pub entry: Entry,
    /// The request from the outside in, then the response from the outside in.
    pub layers: Vec<Layer>,
}

/// Who sent a request. Only a client's requests are judged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    /// The software under test.
    #[default]
    Client,
    /// The admin API, playing the other side.
    Admin,
    /// `mock-ti run` or `mock-ti demo`.
    Scenario,
    /// The service itself, which sent a push notification to a gateway.
    Service,
}

impl Origin {
    /// The header whose value `scenario` marks a scenario's request.
    pub const HEADER: &str = "x-mock-ti-origin";

    /// The name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Client => "client",
            Self::Admin => "admin",
            Self::Scenario => "scenario",
            Self::Service => "service",
        }
    }
}

/// Who answered.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Service {
    Idp,
    Konnektor,
    Fachdienst,
    Ocsp,
    Tls,
}

impl Service {
    /// The name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Idp => "idp",
            Self::Konnektor => "konnektor",
            Self::Fachdienst => "fachdienst",
            Self::Ocsp => "ocsp",
            Self::Tls => "tls",
        }
    }
}

/// One level of a message, such as the JWE around a JWS.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Layer {
    pub direction: Direction,
    pub kind: LayerKind,
    pub title: String,
    /// The layer as it was sent.
    pub content: Content,
    /// Its parts, and the values in between, such as a derived key.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<Field>,
}

/// Whether a layer belongs to the request or the response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Request,
    Response,
}

/// The format of a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LayerKind {
    Http,
    Soap,
    Jwe,
    Jws,
    Json,
    Xml,
    Certificate,
    Ocsp,
    Vau,
    InnerHttp,
    Fhir,
    Cms,
    Bytes,
}

/// Raw bytes: as text if they are UTF-8, else in base64.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    Text(String),
    Base64(String),
}

/// A named value of a layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Field {
    pub name: String,
    pub value: String,
    /// The start and end of its bytes in the layer's content.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub span: Option<(usize, usize)>,
    /// It was computed on the way and is not on the wire.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub derived: bool,
}
