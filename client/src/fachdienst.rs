//! The Fachdienst's operations as values, and its answers. A [`Session`](crate::Session) carries them.
//!
//! The bodies come from [`mock_ti_fhir::erp`], which is re-exported as [`erp`].

mod answer;
mod call;
mod pusher;
mod subscription;

use std::fmt;
use std::str::FromStr;

pub use answer::Answer;
pub(crate) use call::AfterLoss;
pub use call::{Call, Credential};
pub use mock_ti_fhir::{Element, Format, erp};
pub use mock_ti_protocol::push::Channel;
pub use pusher::{Notification, Pusher};
pub use subscription::Subscription;

use mock_ti_text::quote;

use crate::Error;

/// What a patient carries to the pharmacy. As text it is the content of the DataMatrix code.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ticket {
    /// The prescription id.
    pub id: String,
    pub access_code: String,
}

impl FromStr for Ticket {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text
            .trim()
            .strip_prefix("Task/")
            .and_then(|it| it.split_once("/$accept?ac="));
        let Some((id, access_code)) = parts else {
            let form = "Task/<id>/$accept?ac=<access code>";
            return Err(Error::Usage(format!(
                "{} is not of the form {form}",
                quote(text)
            )));
        };
        Ok(Self {
            id: id.to_owned(),
            access_code: access_code.to_owned(),
        })
    }
}

impl fmt::Display for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Task/{}/$accept?ac={}", self.id, self.access_code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scanned_ticket_is_read_and_written_back() {
        let scanned = "Task/160.000.000.000.001.54/$accept?ac=c0de";
        let ticket: Ticket = format!("{scanned}\r\n").parse().unwrap();
        assert_eq!(
            (&*ticket.id, &*ticket.access_code),
            ("160.000.000.000.001.54", "c0de")
        );
        assert_eq!(ticket.to_string(), scanned);
        assert!("160.000.000.000.001.54".parse::<Ticket>().is_err());
    }
}
