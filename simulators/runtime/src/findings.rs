//! Kinds of finding, and those that all services share.

use mock_ti_admin_api::{Fault, Finding, Severity};
use mock_ti_text::quote;

use crate::Request;

/// Declares kinds of finding as constants, and `FINDINGS`, the list of them all. The reference in the docs is made
/// from these lists.
#[macro_export]
macro_rules! findings {
    ($($name:ident = $id:literal {
        title: $title:expr,
        fix: $fix:expr
        $(, requirements: [$($requirement:literal),* $(,)?])? $(,)?
    })*) => {
        $(
            #[doc = $title]
            pub const $name: $crate::FindingKind = $crate::FindingKind {
                id: $id,
                title: $title,
                fix: $fix,
                requirements: &[$($($requirement),*)?],
            };
        )*

        /// The kinds of finding that this module declares.
        pub const FINDINGS: &[&$crate::FindingKind] = &[$(&$name),*];
    };
}

/// What all findings with one id have in common.
#[derive(Debug, PartialEq)]
pub struct FindingKind {
    /// Stable across releases.
    pub id: &'static str,
    /// The mistake in general, as a sentence without a full stop.
    pub title: &'static str,
    /// The fix in general.
    pub fix: &'static str,
    /// gematik's requirement ids, as found in a public source.
    pub requirements: &'static [&'static str],
}

impl FindingKind {
    /// A finding of this kind. `message` says what was wrong, with the actual values.
    /// It is an error, unless it is handed to [`Exchange::warn`](crate::Exchange::warn).
    pub fn because(&self, message: impl Into<String>) -> Finding {
        Finding {
            id: self.id.to_owned(),
            severity: Severity::Error,
            message: message.into(),
            fix: self.fix.to_owned(),
            field: None,
            violations: Vec::new(),
            excuse: None,
            requirements: self.requirements.iter().map(|&id| id.to_owned()).collect(),
        }
    }
}

findings! {
    USER_AGENT_MALFORMED = "user-agent-malformed" {
        title: "The User-Agent is missing, a library's default, or lacks the client id",
        fix: "Send `User-Agent: <product>/<version> <vendor>/<client_id>` on every request, downloads included.",
        requirements: ["A_20015-01"],
    }
    HASH_ENCODED_TWICE = "idp-hash-encoded-twice" {
        title: "The card was given the hash as hex text, or a hash of the hash",
        fix: "Hash the signing input once, and pass those 32 bytes in base64.",
    }
    NOT_SIMULATED = "not-simulated" {
        title: "The request is for a part of the TI that mock-ti leaves out",
        fix: "Test this call against gematik's reference environment.",
    }
    FAULT_FIRED = "fault-fired" {
        title: "An armed fault refused the request",
        fix: "Handle it as the fault's entry says, or remove the fault.",
    }
    SANDBOX_FULL = "sandbox-full" {
        title: "The sandbox holds as much data as it may",
        fix: "Reset or delete sandboxes between tests, or raise `--sandbox-mib`.",
    }
    INTERNAL_ERROR = "mock-ti-failed" {
        title: "mock-ti or its database failed",
        fix: "The request is not the cause. If the database is healthy, please report this with the journal entry.",
    }
}

/// The finding for a refusal that `fault` demanded.
pub fn provoked(fault: &Fault) -> Finding {
    let info = fault.fault.info();
    FAULT_FIRED
        .because(format!(
            "The fault `{}` fired. {}",
            fault.fault, info.effect
        ))
        .fix(info.right_behaviour)
}

/// What is wrong with the request's User-Agent, if anything. Where the client id is known, it must end the value.
pub fn user_agent(request: &Request, client_id: Option<&str>) -> Option<Finding> {
    let value = request.headers.get("user-agent");
    let agent = value.map(|value| String::from_utf8_lossy(value.as_bytes()));
    let finding = match agent.as_deref() {
        None => USER_AGENT_MALFORMED.because("The request has no User-Agent."),
        Some(agent) => match (client_id_of(agent), client_id) {
            (None, _) => USER_AGENT_MALFORMED.because(format!(
                "The User-Agent {} is not `<product>/<version> <vendor>/<client_id>`.",
                quote(agent)
            )),
            (Some(named), Some(used)) if named != used => USER_AGENT_MALFORMED
                .because(format!(
                    "The User-Agent names the client {}, but the client id is {}.",
                    quote(named),
                    quote(used)
                ))
                .fix("End the User-Agent with the `client_id` that you log in with."),
            _ => return None,
        },
    };
    Some(finding.at("User-Agent"))
}

/// Product and vendor may contain spaces, as in gematik's own example.
fn client_id_of(agent: &str) -> Option<&str> {
    let (product, rest) = agent.split_once('/')?;
    let (version, rest) = rest.split_once(' ')?;
    let (vendor, client_id) = rest.rsplit_once('/')?;
    [product, version, vendor, client_id]
        .iter()
        .all(|part| !part.is_empty())
        .then_some(client_id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_client_id_is_read_from_the_prescribed_form_only() {
        assert_eq!(
            client_id_of("E-Rezept FdV/1.0.0 gematik GmbH/GEMx"),
            Some("GEMx")
        );
        for malformed in [
            "IdP-Client",
            "curl/8.5.0",
            "a/1 b/",
            "gematik.Testsuite/1.0/eRezeptApp",
        ] {
            assert_eq!(client_id_of(malformed), None, "{malformed}");
        }
    }
}
