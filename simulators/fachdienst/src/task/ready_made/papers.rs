//! The costly part of a ready-made prescription: its bundle is built, checked and signed.

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::{KeyType, NewPrescription, PrescriptionStatus};
use mock_ti_certs::Purpose;
use mock_ti_fhir::Element;
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::time::{german_day, start_of_german_day};
use mock_ti_runtime::{ChangeError, Sandbox};

use super::wish::{self, Wish};
use super::{cards, refused};
use crate::body::{Incoming, Inspection};
use crate::task::activate::bundle::{Bundle, Prescribed};

/// What the practice makes. It does not depend on other prescriptions, so several can be made at once.
pub(super) struct Papers {
    pub id: PrescriptionId,
    pub access_code: String,
    /// A draft has none.
    pub signed: Option<Signed>,
}

pub(super) struct Signed {
    pub bundle: Element,
    pub prescribed: Prescribed,
    pub cms: SignedData,
    pub time: Timestamp,
}

impl Papers {
    pub(super) fn write(sandbox: &Sandbox, wanted: &NewPrescription) -> Result<Self, ChangeError> {
        let wish = Wish::read(sandbox, wanted)?;
        let is_signed = wanted.status != Some(PrescriptionStatus::Draft);
        Ok(Self {
            signed: is_signed
                .then(|| sign(sandbox, wanted, &wish))
                .transpose()?,
            id: wish.id,
            access_code: wish.access_code,
        })
    }
}

fn sign(
    sandbox: &Sandbox,
    wanted: &NewPrescription,
    wish: &Wish<'_>,
) -> Result<Signed, ChangeError> {
    let time = signing_time(sandbox, wanted);
    let practice = &cards::practice(sandbox, wanted)?.profile;
    let doctor = cards::doctor(sandbox, wanted, wish.id.flow())?;
    let resource = wish.bundle(german_day(time), practice, &doctor.profile)?;
    let inspection = Inspection::quiet(sandbox);
    let incoming = Incoming::built(&inspection, resource.clone(), "The bundle");
    let bundle = Bundle::check(&incoming, wish.id.flow()).map_err(refused)?;
    let prescribed = bundle.check_people(german_day(time)).map_err(refused)?;

    let key_types = [KeyType::Ecc, KeyType::Rsa].into_iter();
    let mut key_types = key_types.filter(|it| wanted.key.is_none_or(|key| key == *it));
    let signer = key_types.find_map(|key| sandbox.card_identity(doctor, Purpose::Sig, key));
    let signer = signer.ok_or_else(|| match wanted.key {
        Some(_) => wish::invalid("key", "The doctor's card has no QES key of this type."),
        None => wish::invalid("doctor", "The card has no QES key."),
    })?;
    let options = SignOptions {
        short_text: Some("E-Rezept"),
        mime_type: Some("text/plain; charset=utf-8"),
        ..SignOptions::default()
    };
    let mut cms = SignedData::sign(&signer, resource.to_xml().as_bytes(), time, options);
    if let Some(response) = sandbox.ocsp_response(&signer.certificate) {
        cms.set_ocsp_response(response);
    }
    Ok(Signed {
        bundle: resource,
        prescribed,
        cms,
        time,
    })
}

/// Now, or noon of another day.
fn signing_time(sandbox: &Sandbox, wanted: &NewPrescription) -> Timestamp {
    let other_day = wanted.signed_on.filter(|day| *day != sandbox.today());
    let noon = |day| {
        start_of_german_day(day)
            .checked_add(SignedDuration::from_hours(12))
            .ok()
    };
    other_day.and_then(noon).unwrap_or(sandbox.now())
}
