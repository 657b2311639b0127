//! The requests inside the VAU.

use mock_ti_fhir::erp::billing;
use mock_ti_fhir::erp::requests::{self, eu};
use mock_ti_fhir::{Element, Format};
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::inner_http::Request;

use super::{Answer, Ticket};
use crate::http::{escape, form};
use crate::konnektor::Presence;

/// One operation with its arguments. It also knows what to do when its answer is lost.
#[derive(Debug, Clone)]
#[must_use]
pub struct Call {
    request: Request,
    resource: Option<Element>,
    pub(crate) after_loss: AfterLoss,
}

/// What entitles a caller to a Task.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Credential<'a> {
    /// Being its patient.
    Token,
    AccessCode(&'a str),
    Secret(&'a str),
}

/// How to go on when it is unknown whether a call took effect.
#[derive(Debug, Clone)]
pub(crate) enum AfterLoss {
    /// Doing it twice does no harm.
    Repeat,
    /// Repeat it. A refusal that passes this test says that the first call had worked.
    RepeatUnless(fn(&Answer) -> bool),
    /// Read the Task. If it has this status, that answer has what the lost one had; else repeat.
    Look(Box<Call>, &'static str),
    /// There is no safe way.
    Stop,
}

impl Call {
    /// Any request. `target` is path and query, already percent-encoded.
    pub fn new(method: &str, target: &str) -> Self {
        Self {
            request: Request::new(method, target),
            resource: None,
            after_loss: match method {
                "GET" | "PUT" | "PATCH" => AfterLoss::Repeat,
                "DELETE" => AfterLoss::RepeatUnless(|answer| answer.status == 404),
                _ => AfterLoss::Stop,
            },
        }
    }

    /// Sets a header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.request.headers.set(name, value);
        self
    }

    /// Adds a query parameter.
    pub fn query(mut self, name: &str, value: &str) -> Self {
        let target = &mut self.request.target;
        target.push(if target.contains('?') { '&' } else { '?' });
        target.push_str(&form([(name, value)]));
        self
    }

    /// Sends a resource, in the session's format.
    pub fn resource(mut self, resource: Element) -> Self {
        self.resource = Some(resource);
        self
    }

    /// Sends these bytes. Without a `Content-Type` header, their first character tells XML from JSON.
    pub fn body(mut self, body: Vec<u8>) -> Self {
        self.request.body = body;
        self
    }

    /// `GET /<resource type>`. Narrow it with [`Call::query`].
    pub fn search(resource_type: &str) -> Self {
        Self::new("GET", &format!("/{resource_type}"))
    }

    /// `<method> /<resource type>/<id>`.
    pub fn on(method: &str, resource_type: &str, id: &str) -> Self {
        Self::new(method, &format!("/{resource_type}/{}", escape(id)))
    }

    /// `POST /<resource type>`, for a Communication, Consent, ChargeItem or Subscription.
    pub fn post(resource: Element) -> Self {
        let resource_type = resource.resource_type().unwrap_or_default();
        let after_loss = match resource_type {
            "Consent" | "ChargeItem" => {
                AfterLoss::RepeatUnless(|answer| answer.says(409, "already exists"))
            }
            "Subscription" => AfterLoss::Repeat,
            _ => AfterLoss::Stop,
        };
        Self::new("POST", &format!("/{resource_type}"))
            .resource(resource)
            .when_lost(after_loss)
    }

    /// `$create`. A draft whose answer was lost is of no use to anyone, and expires.
    pub fn create(flow: Flow) -> Self {
        let call = Self::new("POST", "/Task/$create");
        call.resource(requests::create(flow))
            .when_lost(AfterLoss::Repeat)
    }

    /// `$activate`, with the signed prescription.
    pub fn activate(ticket: &Ticket, cms: &[u8]) -> Self {
        Self::operation(&ticket.id, "activate")
            .header("X-AccessCode", &ticket.access_code)
            .resource(requests::activate(cms))
            .when_lost(AfterLoss::RepeatUnless(|answer| {
                answer.says(403, "not in status draft")
            }))
    }

    /// `$accept`.
    pub fn accept(ticket: &Ticket) -> Self {
        let look = Self::read_task(&ticket.id, Credential::AccessCode(&ticket.access_code));
        Self::operation(&ticket.id, "accept")
            .query("ac", &ticket.access_code)
            .when_lost(AfterLoss::Look(Box::new(look), "in-progress"))
    }

    /// `$reject`.
    pub fn reject(id: &str, secret: &str) -> Self {
        Self::operation(id, "reject")
            .query("secret", secret)
            .when_lost(AfterLoss::RepeatUnless(|answer| {
                answer.says(403, "is: ready")
            }))
    }

    /// `$dispense`, with [`Dispense::dispense_input`](mock_ti_fhir::erp::Dispense::dispense_input).
    pub fn dispense(id: &str, secret: &str, input: Element) -> Self {
        let call = Self::operation(id, "dispense").query("secret", secret);
        call.resource(input).when_lost(AfterLoss::Repeat)
    }

    /// `$close`, with [`Dispense::close_input`](mock_ti_fhir::erp::Dispense::close_input) unless `$dispense`
    /// came before.
    pub fn close(id: &str, secret: &str, input: Option<Element>) -> Self {
        let look = Self::read_task(id, Credential::Secret(secret));
        let mut call = Self::operation(id, "close").query("secret", secret);
        call.resource = input;
        call.when_lost(AfterLoss::Look(Box::new(look), "completed"))
    }

    /// `$abort`.
    pub fn abort(id: &str, credential: Credential<'_>) -> Self {
        let call = Self::operation(id, "abort");
        let call = match credential {
            Credential::AccessCode(code) => call.header("X-AccessCode", code),
            other => call.entitled(other),
        };
        call.when_lost(AfterLoss::RepeatUnless(|answer| answer.status == 410))
    }

    /// `GET /Task/<id>`.
    pub fn read_task(id: &str, credential: Credential<'_>) -> Self {
        Self::on("GET", "Task", id).entitled(credential)
    }

    /// `GET /Task` for a pharmacy: the open prescriptions of the patient whose eGK it has just read.
    pub fn tasks_of(patient: &Presence) -> Self {
        let call = Self::search("Task").query("kvnr", &patient.kvnr);
        call.query("hcv", &patient.hcv).query("pnw", &patient.pnw)
    }

    /// `DELETE /Consent`, for the consent to private billing.
    pub fn withdraw_consent() -> Self {
        Self::new("DELETE", "/Consent").query("category", billing::CHARGE_CONSENT)
    }

    /// `DELETE /Consent`, for the consent to redeeming in other EU countries.
    pub fn withdraw_eu_consent() -> Self {
        Self::new("DELETE", "/Consent").query("category", eu::EU_CONSENT)
    }

    /// `$grant-eu-access-permission`, with [`Access::grant`](eu::Access::grant).
    pub fn grant_eu_access(input: Element) -> Self {
        let call = Self::new("POST", "/$grant-eu-access-permission");
        call.resource(input).when_lost(AfterLoss::Repeat)
    }

    /// `$read-eu-access-permission`.
    pub fn read_eu_access() -> Self {
        Self::new("GET", "/$read-eu-access-permission")
    }

    /// `$revoke-eu-access-permission`.
    pub fn revoke_eu_access() -> Self {
        Self::new("DELETE", "/$revoke-eu-access-permission")
    }

    /// `$get-eu-prescriptions`, with [`Access::prescriptions`](eu::Access::prescriptions).
    pub fn get_eu_prescriptions(input: Element) -> Self {
        let call = Self::new("POST", "/$get-eu-prescriptions");
        call.resource(input).when_lost(AfterLoss::Repeat)
    }

    /// `$eu-close`, with [`Access::close`](eu::Access::close).
    pub fn eu_close(id: &str, input: Element) -> Self {
        let after_loss = AfterLoss::RepeatUnless(|answer| answer.says(403, "is: completed"));
        Self::operation(id, "eu-close")
            .resource(input)
            .when_lost(after_loss)
    }

    /// The request but for its `Authorization`. Headers that the caller has set stay.
    pub(crate) fn request(&self, format: Format, url: &str) -> Request {
        let mut request = self.request.clone();
        if let Some(resource) = &self.resource {
            request.body = format.write(resource).into_bytes();
        }
        let media_type = |format: Format| format!("{};charset=utf-8", format.media_type());
        let host = url.split('/').nth(2).unwrap_or_default();
        let mut defaults = vec![("Host", host.to_owned()), ("Accept", media_type(format))];
        if !request.body.is_empty() {
            let format = Format::sniff(&request.body).unwrap_or(format);
            defaults.push(("Content-Type", media_type(format)));
        }
        for (name, value) in defaults {
            if request.headers.get(name).is_none() {
                request.headers.append(name, value);
            }
        }
        request
    }

    fn operation(id: &str, name: &str) -> Self {
        Self::new("POST", &format!("/Task/{}/${name}", escape(id)))
    }

    fn entitled(self, credential: Credential<'_>) -> Self {
        match credential {
            Credential::Token => self,
            Credential::AccessCode(code) => self.query("ac", code),
            Credential::Secret(secret) => self.query("secret", secret),
        }
    }

    pub(super) fn when_lost(mut self, after_loss: AfterLoss) -> Self {
        self.after_loss = after_loss;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_credential_goes_where_its_operation_reads_it() {
        let ticket: Ticket = "Task/160.000.000.000.001.54/$accept?ac=c0de"
            .parse()
            .unwrap();
        let calls = [
            Call::create(Flow::Gkv),
            Call::activate(&ticket, b"cms"),
            Call::accept(&ticket),
            Call::close(&ticket.id, "5ec", None),
            Call::abort(&ticket.id, Credential::AccessCode("c0de")),
            Call::abort(&ticket.id, Credential::Secret("5ec")),
            Call::search("Task")
                .query("modified", "gt2027-01-05T10:00:00+01:00")
                .header("accept", "*/*"),
        ];
        let written =
            calls.map(|call| call.request(Format::Json, "https://ti:7443/s/a").to_bytes());
        let written = String::from_utf8(written.join(&b"\n\n"[..])).unwrap();
        insta::assert_snapshot!(written.replace('\r', "␍"));
    }
}
