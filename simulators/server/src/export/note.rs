//! The note that explains the exported files.

use mock_ti_runtime::Sandbox;

use super::addresses::Addresses;
use super::keys::{CARD_PASSWORD, STORE_PASSWORD};

pub(super) const NAME: &str = "README.md";
/// Marks a folder as an export that may be replaced, so it must stay the same.
pub(super) const TITLE: &str = "# Written by `mock-ti export`";

pub(super) fn text(sandbox: &Sandbox, addresses: &Addresses) -> String {
    let pki = sandbox.pki();
    let root = pki.tls_root().common_name().unwrap_or_default();
    let ti_keys = if pki.has_public_ti_keys() {
        "The keys of the TI's roots, CAs and minted cards are **public**: everyone knows their seed."
    } else {
        "Whoever knows your `--seed` has the keys of the TI's roots, CAs and minted cards."
    };
    let tls_root = if pki.has_public_tls_keys() {
        include_str!("note/public-root.md").to_owned()
    } else {
        format!(include_str!("note/private-root.md"), root = root)
    };
    format!(
        include_str!("note/files.md"),
        title = TITLE,
        url = addresses.url,
        tls_url = addresses.tls_url,
        ti_keys = ti_keys,
        tls_root = tls_root.trim_end(),
        card_password = CARD_PASSWORD,
        store_password = STORE_PASSWORD,
    )
}
