//! Which certificates a sandbox's CAs have issued, and which of them are revoked.

use mock_ti_admin_api::{CardType, Fault, FaultId};
use mock_ti_certs::{Authority, CardCertificate, Flaw, ServiceCertificate, ServiceKey};
use mock_ti_protocol::x509::Certificate;

use super::{Issuer, Status};
use crate::{CardState, Exchange, Failure, Sandbox};

/// Why there is no certificate for an issuer's name and a serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotFound {
    /// No CA has that common name.
    Issuer,
    /// The CA has no such certificate in this sandbox.
    Serial,
}

impl Sandbox {
    /// What the certificate's responder says now. Under one of our CAs, a certificate that this
    /// sandbox does not have is unknown. Under an imported CA, all are good but revoked cards.
    pub fn certificate_status(&self, certificate: &Certificate) -> Status {
        match self.trusted_issuer(certificate) {
            Ok(issuer) => self.status_under(&issuer, certificate),
            Err(_) => Status::Unknown,
        }
    }

    /// The certificate with a decimal serial number under the CA with the common name `issuer`.
    pub fn certificate_by_serial(
        &self,
        issuer: &str,
        serial: &str,
    ) -> Result<Certificate, NotFound> {
        let serial = serial.trim_start_matches('0');
        let foreign = (issuer == Authority::Foreign.common_name())
            .then(|| self.own_issuer(Authority::Foreign));
        let mut issuers = (self.trusted_issuers_called(Some(issuer)).chain(foreign)).peekable();
        issuers.peek().ok_or(NotFound::Issuer)?;
        let found = issuers.find_map(|issuer| self.issued(&issuer, serial));
        found.ok_or(NotFound::Serial)
    }

    /// The status of a certificate that `issuer` has signed.
    pub(crate) fn status_under(&self, issuer: &Issuer, certificate: &Certificate) -> Status {
        if let Some((card, ..)) = self.card_of(certificate) {
            return self.card_status(card, certificate);
        }
        let Some(authority) = issuer.authority else {
            return Status::Good;
        };
        let serial = certificate.serial_decimal();
        if let Some(service) = self.service_with_serial(authority, &serial)
            && self.pki().service(service).certificate == *certificate
        {
            return match self.bad_certificate_fault(service.key).map(Fault::variant) {
                Some("revoked") => revoked_by_fault(certificate),
                _ => Status::Good,
            };
        }
        match self.infrastructure_with_serial(authority, &serial) {
            Some(known) if known == *certificate => Status::Good,
            _ => Status::Unknown,
        }
    }

    /// The certificate of this sandbox to which `issuer` gave that decimal serial number.
    pub(crate) fn issued(&self, issuer: &Issuer, serial: &str) -> Option<Certificate> {
        let of_card = |card: &CardState| {
            CardCertificate::all_of(&card.profile)
                .filter_map(|wanted| self.card_certificate(card, wanted, serial))
                .find(|found| found.names_issuer(&issuer.certificate))
        };
        let of_service = || {
            let service = self.service_with_serial(issuer.authority?, serial)?;
            Some(self.pki().service(service).certificate.clone())
        };
        of_service()
            .or_else(|| self.cards().iter().find_map(of_card))
            .or_else(|| self.infrastructure_with_serial(issuer.authority?, serial))
    }

    fn card_status(&self, card: &CardState, certificate: &Certificate) -> Status {
        let covers = |fault: &Fault| match &fault.card {
            Some(id) => *id == card.profile.id,
            None => card.is(CardType::Egk),
        };
        match card.revoked_at {
            // The clock may have been set back to before it.
            Some(at) if at <= self.now() => Status::Revoked { at },
            _ if self.standing(FaultId::CardRevoked, covers).is_some() => {
                revoked_by_fault(certificate)
            }
            _ => Status::Good,
        }
    }

    fn service_with_serial(&self, issuer: Authority, serial: &str) -> Option<ServiceCertificate> {
        let serial: u64 = serial.parse().ok()?;
        let root_generation = match issuer {
            Authority::Component(generation) => generation,
            _ => 0,
        };
        let flaws = [None].into_iter().chain(Flaw::ALL.map(Some));
        let forms = flaws.flat_map(|flaw| [(flaw, false), (flaw, true)]);
        let candidates = forms.flat_map(|(flaw, leading_zero)| {
            ServiceKey::ALL.into_iter().flat_map(move |key| {
                (self.generations_of(key)).map(move |generation| ServiceCertificate {
                    key,
                    generation,
                    root_generation,
                    flaw,
                    leading_zero,
                })
            })
        });
        candidates
            .filter(|candidate| candidate.issuer() == issuer)
            .find(|&candidate| self.pki().service_serial(candidate) == serial)
    }

    /// Among CAs, cross certificates and OCSP signers.
    fn infrastructure_with_serial(&self, issuer: Authority, serial: &str) -> Option<Certificate> {
        let (pki, newest) = (self.pki(), self.root_generation());
        let authorities = Authority::trusted(newest)
            .filter(|authority| authority.issuer().unwrap_or(*authority) == issuer)
            .map(|authority| pki.authority(authority).certificate.clone());
        let cross = match issuer {
            Authority::Root(it) if it < newest => Some(pki.cross_certificate(it)),
            _ => None,
        };
        let signer = pki.ocsp_signer(issuer).certificate.clone();
        let mut all = [signer].into_iter().chain(cross).chain(authorities);
        all.find(|certificate| certificate.serial_decimal() == serial)
    }
}

impl Exchange {
    /// Asks the responder, as a service does. There is no answer when `ocsp-responder-down` fires,
    /// which may be narrowed to the card that acts or to the one that has the certificate.
    pub async fn look_up_status(
        &self,
        certificate: &Certificate,
    ) -> Result<Option<Status>, Failure> {
        let id = FaultId::OcspResponderDown;
        let holder =
            (self.sandbox.armed(id).next()).and_then(|_| self.sandbox.card_of(certificate));
        let holder = holder.map(|(card, ..)| card.profile.id.as_str());
        let is_down = self.fire_about(id, holder, |_| true).await?.is_some();
        Ok((!is_down).then(|| self.sandbox.certificate_status(certificate)))
    }
}

/// A fault has no date, and is meant to hit signatures of any age.
fn revoked_by_fault(certificate: &Certificate) -> Status {
    let at = certificate.not_before();
    Status::Revoked { at }
}
