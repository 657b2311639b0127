//! A client for Konnektor, IDP and Fachdienst that makes every check gematik asks of one, and the scenario runner.
//!
//! ```no_run
//! use mock_ti_client::fachdienst::{Call, Ticket};
//! use mock_ti_client::{Client, RealTime};
//!
//! # async fn redeem(scanned: &str) -> mock_ti_client::Result<()> {
//! let client = Client::new("http://127.0.0.1:7080")?;
//! let cards = client.konnektor().cards(None).await?;
//! let mut pharmacy = client.institution(&cards[1].iccsn);
//!
//! let ticket: Ticket = scanned.parse()?;
//! let accepted = pharmacy.recovering(&RealTime).send(&Call::accept(&ticket)).await?.ok()?;
//! println!("The secret is {}.", accepted.secret()?);
//! # Ok(())
//! # }
//! ```
//!
//! A [`Session`]'s calls make one attempt each. [`Session::recovering`] adds what a good client does when the TI
//! has a bad day.

mod admin;
mod clock;
mod error;
pub mod fachdienst;
mod http;
pub mod idp;
pub mod konnektor;
mod mistake;
mod notice;
mod recovery;
pub mod scenario;
mod session;
mod trust;
mod vau;

pub use self::http::{Http, HttpOptions, MAX_ANSWER_BYTES, Response};
pub use admin::Admin;
pub use clock::{Clock, RealTime, SettableClock, Sleeper};
pub use error::{Error, Result};
pub use mistake::Mistake;
pub use notice::Notice;
pub use recovery::{MAX_ATTEMPTS, Recovering};
pub use session::{Addresses, Client, Habits, Means, Session};
pub use trust::Anchors;

/// The types of the admin API.
pub use mock_ti_admin_api as admin_api;

// What the signatures of this crate name, so that a program needs no other crate of mock-ti.
pub use ::http::{HeaderMap, Method};
pub use jiff::civil::Date;
pub use jiff::{SignedDuration, Timestamp};
pub use mock_ti_admin_api::{CardType, KeyType};
pub use mock_ti_protocol::crypto::{EcPublicKey, PrivateKey};
pub use mock_ti_protocol::ids::{Flow, PrescriptionId};
pub use mock_ti_protocol::inner_http::Headers;
pub use mock_ti_protocol::jose::Object;
pub use mock_ti_protocol::oid::ObjectIdentifier;
pub use mock_ti_protocol::time::german_day;
pub use mock_ti_protocol::x509::{Certificate, Identity};
pub use mock_ti_text::{Diagnostic, Span};
