//! The response inside the VAU.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::{PKCS7, system};
use mock_ti_protocol::inner_http::{Headers, Response};

use super::Ticket;
use crate::{Error, Result};

/// What the Fachdienst said inside the VAU, whether it refused or not.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Answer {
    pub status: u16,
    pub headers: Headers,
    pub body: Vec<u8>,
    /// The body, if it is FHIR.
    pub resource: Option<Element>,
    /// The body of a push route, which is plain JSON.
    pub json: Option<serde_json::Value>,
    /// The pseudonym under which the request was sent.
    pub pseudonym_sent: String,
    /// The pseudonym for later requests.
    pub pseudonym_received: Option<String>,
    /// This refusal of a repeated call shows that an earlier one, whose answer was lost, had worked.
    pub confirms_earlier_call: bool,
}

impl Answer {
    pub(crate) fn new(inner: Response, sent: String, received: Option<String>) -> Result<Self> {
        let is_fhir = inner
            .headers
            .get("Content-Type")
            .is_some_and(|it| it.contains("fhir"));
        let resource = (is_fhir && !inner.body.is_empty()).then(|| Element::parse(&inner.body));
        Ok(Self {
            json: (!is_fhir)
                .then(|| serde_json::from_slice(&inner.body).ok())
                .flatten(),
            resource: resource
                .transpose()
                .map_err(|e| Error::malformed("the inner body", e))?,
            status: inner.status,
            headers: inner.headers,
            body: inner.body,
            pseudonym_sent: sent,
            pseudonym_received: received,
            confirms_earlier_call: false,
        })
    }

    /// Whether the operation has taken effect. That includes 202 and 252.
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status) || self.confirms_earlier_call
    }

    /// Turns a refusal into an error.
    pub fn ok(self) -> Result<Self> {
        match self.refusal() {
            Some(error) => Err(error),
            None => Ok(self),
        }
    }

    /// The error that [`Answer::ok`] would give.
    pub fn refusal(&self) -> Option<Error> {
        (!self.is_success()).then(|| Error::Fachdienst {
            status: self.status,
            issues: self.issues().map(str::to_owned).collect(),
        })
    }

    /// The texts of an OperationOutcome, or a push route's `errorDetail`.
    pub fn issues(&self) -> impl Iterator<Item = &str> {
        let outcomes = self.resources("OperationOutcome");
        outcomes
            .flat_map(|it| it.all("issue.details.text"))
            .filter_map(Element::value)
            .chain(self.json.as_ref().and_then(|it| it["errorDetail"].as_str()))
    }

    /// The resource if it is of this type, and a bundle's entries that are.
    pub fn resources<'a>(&'a self, resource_type: &'a str) -> impl Iterator<Item = &'a Element> {
        let all = self
            .resource
            .iter()
            .flat_map(|it| [it].into_iter().chain(it.all("entry.resource")));
        all.filter(move |it| it.is(resource_type))
    }

    /// The first Task.
    pub fn task(&self) -> Option<&Element> {
        self.resources("Task").next()
    }

    /// The id and access code of each Task that shows both.
    pub fn tickets(&self) -> impl Iterator<Item = Ticket> {
        self.resources("Task").filter_map(|task| {
            Some(Ticket {
                id: task.id()?.to_owned(),
                access_code: task.identifier(system::ACCESS_CODE)?.to_owned(),
            })
        })
    }

    /// The ticket in the answer to `$create`.
    pub fn ticket(&self) -> Result<Ticket> {
        self.tickets()
            .next()
            .ok_or_else(|| lacks("Task with an access code"))
    }

    /// The secret in the answer to `$accept`. Store it before anything else.
    pub fn secret(&self) -> Result<&str> {
        let secret = self.task().and_then(|task| task.identifier(system::SECRET));
        secret.ok_or_else(|| lacks("Task with a secret"))
    }

    /// The doctor's CMS signature with the prescription in it, as a pharmacy gets it.
    pub fn signed_prescription(&self) -> Option<Vec<u8>> {
        let mut binaries = self.resources("Binary");
        binaries
            .find(|it| it.text("contentType") == Some(PKCS7))?
            .bytes("data")
    }

    /// The Fachdienst's CMS signature with the receipt in it.
    pub fn signed_receipt(&self) -> Option<Vec<u8>> {
        let mut bundles = self.resources("Bundle");
        bundles
            .find(|it| it.text("signature.sigFormat") == Some(PKCS7))?
            .bytes("signature.data")
    }

    pub(crate) fn says(&self, status: u16, text: &str) -> bool {
        self.status == status && self.issues().any(|issue| issue.contains(text))
    }
}

fn lacks(what: &str) -> Error {
    Error::Malformed(format!("the Fachdienst's answer has no {what}"))
}
