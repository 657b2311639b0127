//! Certificates and keys.

use std::iter;

use mock_ti_certs::pkcs12::{self, Protection};
use mock_ti_certs::{Authority, CardCertificate};
use mock_ti_protocol::x509::{Certificate, Identity};
use mock_ti_runtime::Sandbox;

use super::addresses::Addresses;
use super::folder::{Files, Readers};

/// That of gematik's test cards, which test code tends to have built in.
pub(super) const CARD_PASSWORD: &str = "00";
/// keytool changes no store whose password has fewer than six characters.
pub(super) const STORE_PASSWORD: &str = "changeit";

pub(super) const ROOTS: &str = "trust/roots.pem";
pub(super) const CAS: &str = "trust/cas.pem";
pub(super) const TLS_ROOT: &str = "trust/tls-root.pem";
pub(super) const TLS_TRUST_STORE: &str = "trust/tls-truststore.p12";

pub(super) fn add_trust(files: &mut Files, sandbox: &Sandbox, addresses: &Addresses) {
    let (anchors, cas) = (sandbox.anchors(), sandbox.intermediates());
    let root = sandbox.pki().authority(Authority::Root(0));
    let tls_root = [sandbox.pki().tls_root()];
    let list = sandbox.trust_list(&addresses.url);
    files.add(ROOTS, pem(&anchors));
    files.add(CAS, pem(&cas));
    for authority in Authority::trusted(sandbox.state().generations.root) {
        let path = format!("trust/single/GEM.{}.pem", authority.short_name());
        files.add(
            path,
            sandbox.pki().authority(authority).certificate.to_pem(),
        );
    }
    files.add("trust/root.der", root.certificate.der());
    files.add(
        "trust/ti-truststore.p12",
        trust_store(&[anchors, cas].concat()),
    );
    files.add("trust/TSL.sha2", list.hash());
    files.add("trust/TSL.xml", list.xml);
    // Never in one store with the TI's roots, whose keys may be public while this one's is not.
    files.add(TLS_ROOT, pem(&tls_root));
    files.add("trust/tls-root.cer", tls_root[0].der());
    files.add(TLS_TRUST_STORE, trust_store(&tls_root));
}

pub(super) fn add_cards(files: &mut Files, sandbox: &Sandbox) {
    let wanted = sandbox.cards().iter().flat_map(|card| {
        CardCertificate::all_of(&card.profile).map(move |it| (card, it.purpose, it.key_type))
    });
    let wanted: Vec<_> = wanted.collect();
    let mut identities = sandbox.card_identities(&wanted).into_iter();
    for card in sandbox.cards() {
        let folder = files.stem("cards", &card.profile.id);
        let is_public = sandbox.pki().has_public_ti_keys() && card.imported.is_empty();
        for CardCertificate {
            purpose, key_type, ..
        } in CardCertificate::all_of(&card.profile)
        {
            let Some(identity) = identities.next().flatten() else {
                continue;
            };
            let name = [purpose.name_on(card.profile.card_type), key_type.as_str()];
            let key = KeyFiles {
                alias: &name.join("-").to_lowercase(),
                chain: &chain(sandbox, &identity.certificate),
                identity: &identity,
                password: CARD_PASSWORD,
            };
            key.add(
                files,
                &format!("{folder}/{}", key.alias),
                Readers::of_key(is_public),
            );
        }
    }
}

/// One identity in each format.
pub(super) struct KeyFiles<'a> {
    pub(super) alias: &'a str,
    pub(super) identity: &'a Identity,
    pub(super) chain: &'a [Certificate],
    pub(super) password: &'a str,
}

impl KeyFiles<'_> {
    pub(super) fn add(&self, files: &mut Files, stem: &str, readers: Readers) {
        files.add_for(readers, format!("{stem}.pem"), self.identity.to_pem());
        files.add_for(
            readers,
            format!("{stem}.p12"),
            self.pkcs12(Protection::Modern),
        );
        files.add_for(
            readers,
            format!("{stem}.legacy.p12"),
            self.pkcs12(Protection::Legacy),
        );
    }

    pub(super) fn pkcs12(&self, protection: Protection) -> Vec<u8> {
        pkcs12::write_identity(
            self.alias,
            self.identity,
            self.chain,
            self.password,
            protection,
        )
    }
}

/// The CA and its root, as far as the sandbox has them.
fn chain(sandbox: &Sandbox, certificate: &Certificate) -> Vec<Certificate> {
    let above = |below: &Certificate| sandbox.issuer_of(below).filter(|issuer| issuer != below);
    iter::successors(above(certificate), above)
        .take(2)
        .collect()
}

fn pem(certificates: &[Certificate]) -> String {
    certificates.iter().map(Certificate::to_pem).collect()
}

/// The legacy protection is the one that every Java reads.
fn trust_store(certificates: &[Certificate]) -> Vec<u8> {
    let alias = |it: &Certificate| it.common_name().unwrap_or_default().to_lowercase();
    let entries: Vec<_> = certificates
        .iter()
        .map(|it| (alias(it), it.clone()))
        .collect();
    pkcs12::write_trust_store(&entries, STORE_PASSWORD, Protection::Legacy)
}
