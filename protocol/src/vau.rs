//! The VAU channel: ECIES towards the Fachdienst, AES-GCM back (gemSpec_Krypt, A_20161-01).
//!
//! ```
//! use mock_ti_protocol::crypto::EcPrivateKey;
//! use mock_ti_protocol::vau::{self, Fields, ReturnAddress};
//!
//! let vau_key = EcPrivateKey::random();
//!
//! let address = ReturnAddress::random();
//! let plaintext = address.plaintext("a.b.c", b"GET /metadata HTTP/1.1\r\n\r\n");
//! let message = vau::encrypt(vau_key.public_key(), &plaintext);
//!
//! let received = vau::decrypt(&vau_key, &message)?;
//! let answer = Fields::split(&received)?.return_address()?.seal(b"HTTP/1.1 204 No Content\r\n\r\n");
//!
//! assert!(address.open(&answer)?.starts_with(b"HTTP/1.1 204"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each step is public as well, so that a diagnosis can try a wrong recipe and a client can follow one on purpose.

mod frame;
mod plaintext;

pub use frame::{
    Frame, FrameError, KDF_INFO, MIN_FRAME_LEN, VERSION, decrypt, derive_key, encrypt, encrypt_with,
};
pub use plaintext::{AnswerError, Field, Fields, PlaintextError, ReturnAddress};

/// The length of an AES-GCM IV, in both directions.
pub const IV_LEN: usize = 12;
/// The length of an AES-GCM tag, in both directions.
pub const TAG_LEN: usize = 16;
/// The media type of both the outer request and the outer response.
pub const MEDIA_TYPE: &str = "application/octet-stream";
/// The outer response header that names the last path segment of later requests.
pub const PSEUDONYM_HEADER: &str = "Userpseudonym";
/// The pseudonym of a client that has not been given one.
pub const FIRST_PSEUDONYM: &str = "0";
