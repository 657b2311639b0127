//! An inner request that has passed the checks that all routes share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::inner_http::{Request, Target};
use mock_ti_protocol::push::Channel;
use mock_ti_runtime::{Answer, Exchange, findings};
use mock_ti_text::quote;

use crate::refusal::{Handled, Refused};
use crate::role::Role;

findings! {
    PARAMETER_REPEATED = "erp-parameter-repeated" {
        title: "A query parameter that may occur once occurs more often",
        fix: "Send the parameter once.",
    }
}

/// What a handler gets: decrypted, routed, with a valid token and a permitted role.
pub(crate) struct Call<'a> {
    /// The outer exchange: sandbox, clock, faults, journal, and the outer request.
    pub exchange: &'a Exchange,
    pub caller: &'a Caller,
    /// The inner request: method, headers and body.
    pub request: &'a Request,
    /// The decoded path and query.
    pub target: &'a Target,
    /// The path's `{id}`, unchecked; empty if the route has none.
    pub id: &'a str,
    /// The service's public URL, without a trailing slash.
    pub base: &'static str,
    pub announcements: Mutex<Vec<Announcement>>,
}

/// Something that a patient's devices hear of, if they have its channel enabled.
#[derive(Debug)]
pub(crate) struct Announcement {
    pub channel: Channel,
    pub kvnr: String,
    pub task: PrescriptionId,
    /// The id of the AuditEvent or Communication.
    pub identifier: String,
}

/// Whom the access token names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Caller {
    /// The KVNR or Telematik-ID.
    pub id_nummer: String,
    pub role: Role,
    pub profession_oid: String,
    /// The person's or institution's name, as AuditEvents show it.
    pub name: String,
}

impl<'a> Call<'a> {
    /// Has a push notification sent if the operation succeeds. It replaces an earlier one about the same.
    pub(crate) fn announce(&self, new: Announcement) {
        if self.exchange.sandbox.state().has_pushers {
            let mut announcements = self.announced();
            announcements.retain(|old| (old.channel, old.task) != (new.channel, new.task));
            announcements.push(new);
        }
    }

    /// What has been announced so far.
    pub(crate) fn announced(&self) -> MutexGuard<'_, Vec<Announcement>> {
        (self.announcements.lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// The first inner header of this name.
    pub(crate) fn header(&self, name: &str) -> Option<&'a str> {
        self.request.headers.get(name)
    }

    /// A query parameter that may occur only once, even with equal values.
    pub(crate) fn parameter(&self, name: &str) -> Handled<Option<&'a str>> {
        let count = self.target.query.iter().filter(|it| it.0 == name).count();
        if count < 2 {
            return Ok(self.target.parameter(name));
        }
        let finding = PARAMETER_REPEATED.because(format!("The query has `{name}` {count} times."));
        Err(Refused::new(400, "query parameter occurs more than once").because(finding.at(name)))
    }
}

impl Caller {
    /// The caller at the start of a finding: by card, if one of the sandbox has this id.
    pub(crate) fn describe(&self, exchange: &Exchange) -> String {
        match exchange
            .sandbox
            .state()
            .card_with_id_nummer(&self.id_nummer)
        {
            Some(card) => format!("The card `{}`", card.profile.id),
            None => format!("The caller {}", quote(&self.id_nummer)),
        }
    }
}
