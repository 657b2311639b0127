//! How a Konnektor reports trouble: as a fault, or as a warning inside a `Status`.

use jiff::Timestamp;

use super::{date_time, envelope, from_date_time, ns};
use crate::xml::{self, Node, Writer};

/// A SOAP fault, sent with HTTP status 500.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub blame: Blame,
    /// The `faultstring`.
    pub text: String,
    /// Absent when the request was not understood as an operation.
    pub error: Option<TelematikError>,
}

/// The `faultcode`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blame {
    Client,
    Server,
    VersionMismatch,
}

/// The `CONN:Status` with which most answers start.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Status {
    Ok,
    Warning(Option<TelematikError>),
}

/// gematik's `GERROR:Error`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TelematikError {
    pub message_id: String,
    pub timestamp: Timestamp,
    /// The cause comes first. The schema asks for at least one.
    pub traces: Vec<Trace>,
}

/// One entry of a [`TelematikError`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace {
    pub event_id: String,
    /// `CompType`, such as `Konnektor` or `FM_VSDM`.
    pub component: String,
    pub code: u32,
    /// `Warning`, `Error` or `Fatal`.
    pub severity: String,
    /// `Technical` or `Security`.
    pub error_type: String,
    pub text: String,
    pub detail: Option<String>,
}

impl Fault {
    /// The fault that the content of a Body is, if it is one.
    pub fn read(content: Node<'_, '_>) -> Option<Self> {
        if !content.has_tag_name((ns::SOAP.uri, "Fault")) {
            return None;
        }
        let blame = match text_of(content, "faultcode").rsplit(':').next() {
            Some("Client") => Blame::Client,
            Some("VersionMismatch") => Blame::VersionMismatch,
            _ => Blame::Server,
        };
        Some(Self {
            blame,
            text: text_of(content, "faultstring"),
            error: xml::child(content, "detail").and_then(TelematikError::read),
        })
    }

    /// The error code that clients branch on.
    pub fn code(&self) -> Option<u32> {
        self.error.as_ref()?.code()
    }

    /// The whole message.
    pub fn to_envelope(&self) -> String {
        let code = match self.blame {
            Blame::Client => "S:Client",
            Blame::Server => "S:Server",
            Blame::VersionMismatch => "S:VersionMismatch",
        };
        envelope("S:Fault", &[], &[], |xml| {
            xml.leaf("faultcode", code).leaf("faultstring", &self.text);
            if let Some(error) = &self.error {
                xml.element("detail", |xml| error.write(xml));
            }
        })
    }
}

impl Status {
    /// The status among the children of `parent`.
    pub fn read(parent: Node<'_, '_>) -> Option<Self> {
        let status = ns::CONN.child(parent, "Status")?;
        match text_of(status, "Result").as_str() {
            "OK" => Some(Self::Ok),
            "Warning" => Some(Self::Warning(TelematikError::read(status))),
            _ => None,
        }
    }

    /// Writes the element. The prefix of [`ns::CONN`] must be declared.
    pub fn write(&self, xml: &mut Writer) {
        xml.element("CONN:Status", |xml| match self {
            Self::Ok => {
                xml.leaf("CONN:Result", "OK");
            }
            Self::Warning(error) => {
                xml.leaf("CONN:Result", "Warning");
                error.iter().for_each(|error| error.write(xml));
            }
        });
    }
}

impl TelematikError {
    /// The error among the children of `parent`.
    pub fn read(parent: Node<'_, '_>) -> Option<Self> {
        let error = ns::GERROR.child(parent, "Error")?;
        let traces = xml::elements(error).filter(|each| each.has_tag_name("Trace"));
        Some(Self {
            message_id: text_of(error, "MessageID"),
            timestamp: from_date_time(&text_of(error, "Timestamp"))?,
            traces: traces.filter_map(Trace::read).collect(),
        })
    }

    /// The code of the first trace.
    pub fn code(&self) -> Option<u32> {
        self.traces.first().map(|trace| trace.code)
    }

    /// Writes the element, which declares its own namespace.
    pub fn write(&self, xml: &mut Writer) {
        xml.element_with("GERROR:Error", &[ns::GERROR.declaration()], |xml| {
            xml.leaf("GERROR:MessageID", &self.message_id)
                .leaf("GERROR:Timestamp", date_time(self.timestamp));
            for trace in &self.traces {
                xml.element("GERROR:Trace", |xml| trace.write(xml));
            }
        });
    }
}

impl Trace {
    fn read(trace: Node<'_, '_>) -> Option<Self> {
        Some(Self {
            event_id: text_of(trace, "EventID"),
            component: text_of(trace, "CompType"),
            code: text_of(trace, "Code").parse().ok()?,
            severity: text_of(trace, "Severity"),
            error_type: text_of(trace, "ErrorType"),
            text: text_of(trace, "ErrorText"),
            detail: xml::child(trace, "Detail").map(xml::text),
        })
    }

    fn write(&self, xml: &mut Writer) {
        xml.leaf("GERROR:EventID", &self.event_id)
            .leaf("GERROR:Instance", "Konnektor-Lokal")
            .leaf("GERROR:LogReference", &self.event_id)
            .leaf("GERROR:CompType", &self.component)
            .leaf("GERROR:Code", self.code.to_string())
            .leaf("GERROR:Severity", &self.severity)
            .leaf("GERROR:ErrorType", &self.error_type)
            .leaf("GERROR:ErrorText", &self.text);
        if let Some(detail) = &self.detail {
            xml.leaf_with("GERROR:Detail", &[("Encoding", "UTF-8")], detail);
        }
    }
}

fn text_of(parent: Node<'_, '_>, name: &str) -> String {
    let text = xml::child(parent, name).map(xml::text).unwrap_or_default();
    text.trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::soap::content;

    fn error() -> TelematikError {
        TelematikError {
            message_id: "m".to_owned(),
            timestamp: "2027-01-06T09:00:00Z".parse().unwrap(),
            traces: vec![Trace {
                event_id: "e".to_owned(),
                component: "Konnektor".to_owned(),
                code: 4000,
                severity: "Error".to_owned(),
                error_type: "Technical".to_owned(),
                text: "Syntaxfehler".to_owned(),
                detail: Some("<Crypt> & more".to_owned()),
            }],
        }
    }

    #[test]
    fn a_fault_is_read_as_it_was_written() {
        let fault = Fault {
            blame: Blame::Client,
            text: "Syntaxfehler".to_owned(),
            error: Some(error()),
        };

        let message = fault.to_envelope();

        insta::assert_snapshot!(message);
        let document = xml::parse(message.as_bytes()).unwrap();
        let read = Fault::read(content(&document).unwrap()).unwrap();
        assert_eq!((read.code(), read), (Some(4000), fault));
    }

    #[test]
    fn a_warning_keeps_its_error() {
        let warning = Status::Warning(Some(error()));

        let message = envelope("CONN:Any", &[ns::CONN], &[], |xml| warning.write(xml));

        let document = xml::parse(message.as_bytes()).unwrap();
        assert_eq!(Status::read(content(&document).unwrap()), Some(warning));
    }
}
