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
    /// `VAU` stands for all that go through the channel.
    pub operation: Option<Operation>,
    /// The id of the card that acted.
    pub card: Option<String>,
    /// What was acted on, usually a prescription id.
    pub subject: Option<String>,
    /// The id of a finding that the entry has.
    pub finding: Option<String>,
}

impl JournalQuery {
    /// Searches the newest `count` entries.
    pub fn last(count: u32) -> Self {
        Self {
            last: Some(count),
            ..Self::default()
        }
    }

    /// Whether the entry passes the filters. `after`, `last` and `limit` are not considered.
    pub fn matches(&self, entry: &Entry) -> bool {
        let has_finding = |id: &String| entry.findings.iter().any(|finding| finding.id == *id);
        self.service.is_none_or(|service| service == entry.service)
            && self.operation.is_none_or(|operation| entry.is(operation))
            && (self.card.is_none() || self.card == entry.card)
            && (self.subject.is_none() || self.subject == entry.subject)
            && self.finding.as_ref().is_none_or(has_finding)
    }
}

fn service_with_suggestion<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<Service>, D::Error> {
    use Service::{Fachdienst, Idp, Konnektor, Ocsp, Tls};
    let all = [Idp, Konnektor, Fachdienst, Ocsp, Tls];
    let find = |name: String| {
        let found = all.into_iter().find(|service| service.as_str() == name);
        found.ok_or_else(|| {
            let hint = did_you_mean(&name, all.map(Service::as_str));
            D::Error::custom(format!("There is no service {}.{hint}", quote(&name)))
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
    /// Remarks that are no findings, such as an unregistered client id.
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
    /// The mark of a refusal that stands in for an answer that a fault had lost.
    pub const CONFIRMS_LOST_ANSWER: &str = "confirms-lost-answer";

    /// Whether it is of this operation. `VAU` stands for all that go through the channel.
    pub fn is(&self, operation: Operation) -> bool {
        self.operation == operation.as_str()
            || (operation == Operation::Vau && self.request.starts_with("POST /VAU/"))
    }

    /// Whether a fault shaped it that can cause a refusal. One that only delays, loses or alters the answer cannot.
    pub fn is_provoked(&self) -> bool {
        use FaultId::{
            AnswerTampered, AnswersOverlap, ConnectionDroppedAfter, Delay, NonAsciiData,
            SuccessWithWarning,
        };
        let harmless = [
            AnswerTampered,
            AnswersOverlap,
            ConnectionDroppedAfter,
            Delay,
            NonAsciiData,
            SuccessWithWarning,
        ];
        self.faults.iter().any(|fault| !harmless.contains(fault))
            || self
                .marks
                .iter()
                .any(|mark| mark == Self::CONFIRMS_LOST_ANSWER)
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
