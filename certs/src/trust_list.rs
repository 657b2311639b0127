//! The trust list of the test PKI.

use jiff::Timestamp;
use mock_ti_protocol::crypto::EcPrivateKey;
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::tsl::{CERTIFICATE_TYPES, SignedTrustList, TrustList};
use mock_ti_protocol::x509::Certificate;

use crate::{Authority, Pki, ServiceCertificate, ServiceKey};

const SECONDS_PER_DAY: u64 = 86_400;
/// How many lists one day has sequence numbers for.
const LISTS_PER_DAY: u64 = 1000;

impl Pki {
    /// The list of the UTC day of `now`, with the CAs up to `root_generation` and `further_cas`. Its
    /// URLs lie under `base_url`, its own at `path`.
    ///
    /// The sequence number rises with each day and each added CA. Between such changes the bytes
    /// stay the same, so that the list fits a hash that was downloaded before it.
    pub fn trust_list(
        &self,
        base_url: &str,
        path: &str,
        now: Timestamp,
        root_generation: u32,
        further_cas: &[Certificate],
    ) -> SignedTrustList {
        let day = u64::try_from(now.as_second()).unwrap_or(0) / SECONDS_PER_DAY;
        let midnight = Timestamp::from_second((day * SECONDS_PER_DAY).cast_signed());
        let added = u64::from(root_generation) + further_cas.len() as u64;
        let listed = || Authority::trusted(root_generation).filter_map(|it| Some((it, types(it)?)));
        let own =
            listed().map(|(ca, types)| (self.authority(ca).certificate.clone(), types.to_vec()));
        let any_type = CERTIFICATE_TYPES.map(|(id, _)| id);
        let further = further_cas.iter().map(|ca| (ca.clone(), any_type.to_vec()));
        let signers = listed().map(|(ca, _)| self.ocsp_signer(ca).certificate.clone());
        let list = TrustList {
            sequence: day * LISTS_PER_DAY + added.min(LISTS_PER_DAY - 1),
            issued: midnight.unwrap_or(now),
            url: format!("{base_url}{path}"),
            ocsp_url: format!("{base_url}/ocsp"),
            authorities: own.chain(further).collect(),
            ocsp_signers: signers.collect(),
        };
        self.as_list_signer(|signer, key| list.sign(signer, key))
    }

    /// The detached signature of a [`trust_list`](Self::trust_list).
    pub fn trust_list_signature(&self, list: &SignedTrustList) -> Vec<u8> {
        self.as_list_signer(|signer, key| list.detached_signature(signer, key))
    }

    fn as_list_signer<T>(&self, sign: impl FnOnce(&Certificate, &EcPrivateKey) -> T) -> T {
        let signer = self.service(ServiceCertificate::new(ServiceKey::TslSigner));
        let key = signer.key.as_ec().expect("services have brainpool keys");
        sign(&signer.certificate, key)
    }
}

/// The types that `authority` is listed for. As in the TI, roots and qualified CAs are not listed.
fn types(authority: Authority) -> Option<&'static [ObjectIdentifier]> {
    Some(match authority {
        Authority::Component(_) => &[
            oid::FD_ENC,
            oid::FD_SIG,
            oid::FD_OSIG,
            oid::FD_TLS_S,
            oid::AK_AUT,
        ],
        Authority::SmcB(_) => &[oid::SMCB_ENC, oid::SMCB_AUT, oid::SMCB_OSIG],
        Authority::Hba(_) => &[oid::HBA_ENC, oid::HBA_AUT],
        Authority::Egk(_) => &[oid::EGK_AUT],
        Authority::Tsl => &[],
        Authority::Root(_) | Authority::Qualified(_) | Authority::Foreign => return None,
    })
}
