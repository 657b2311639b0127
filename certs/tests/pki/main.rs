//! What the test PKI promises its users.
#![allow(clippy::unwrap_used)]

mod import;
mod profiles;
mod stability;

use std::sync::{Arc, LazyLock};

use mock_ti_admin_api::{CardProfile, KeyType};
use mock_ti_certs::{CardCertificate, Pki, Purpose, default_cards};
use mock_ti_protocol::x509::Identity;

static PKI: LazyLock<Pki> = LazyLock::new(Pki::default);

fn card(id: &str) -> CardProfile {
    default_cards().into_iter().find(|it| it.id == id).unwrap()
}

fn identity(card: &CardProfile, purpose: Purpose, key_type: KeyType) -> Arc<Identity> {
    let wanted = CardCertificate::of(card, purpose, key_type).unwrap();
    PKI.card(wanted).unwrap()
}
