//! The Userpseudonym, by which the proxy in front of the VAU tells users apart without knowing them.

use mock_ti_crypto::aes_cmac;
use mock_ti_protocol::vau::FIRST_PSEUDONYM;
use mock_ti_runtime::{Answer, Exchange};
use mock_ti_text::quote;

use super::findings::PSEUDONYM_MALFORMED;
use crate::refusal::{Handled, Refused};

const SECONDS_PER_DAY: i64 = 86_400;

/// Today's pseudonym of the token's `sub`. A wrong or stale one in the path does no harm, as long as it is well-formed.
pub(super) fn renew(exchange: &Exchange, sent: &str, subject: &str) -> Handled<String> {
    let is_half =
        |half: &str| half.len() == 32 && half.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_well_formed = sent
        .split_once('-')
        .is_some_and(|(first, second)| is_half(first) && is_half(second));
    if sent != FIRST_PSEUDONYM && !is_well_formed {
        let message = format!(
            "The path ends in {}. A Userpseudonym is 32 hex digits, `-` and 32 more.",
            quote(sent)
        );
        return Err(
            Refused::without_body(500).because(PSEUDONYM_MALFORMED.because(message).at("Path"))
        );
    }
    let day = exchange.now().as_second().div_euclid(SECONDS_PER_DAY);
    let secret = exchange.sandbox.secret(&format!("userpseudonym/{day}"));
    let (keys, _) = secret.as_chunks::<16>();
    let by_vau = aes_cmac(&keys[0], subject.as_bytes());
    let current = format!(
        "{}-{}",
        hex::encode(by_vau),
        hex::encode(aes_cmac(&keys[1], &by_vau))
    );
    if is_well_formed && !sent.eq_ignore_ascii_case(&current) {
        exchange.note("The pseudonym in the path is not this user's pseudonym for today. The answer names the right one.");
    }
    Ok(current)
}
