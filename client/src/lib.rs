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
pub mod junit;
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
pub use session::{Addresses, Client, Habits, Session};
pub use trust::Anchors;
