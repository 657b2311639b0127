//! From the admin API's request to an ID and a bundle.

use jiff::civil::Date;
use mock_ti_admin_api::{CardProfile, CardType, MedicationKind, NewPrescription};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_fhir::erp::{self, Drug, Kind};
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_runtime::{ChangeError, Sandbox};
use mock_ti_text::quote;

use super::cards::named_card;
use crate::task::{create, credentials};

/// A request whose parts are each well-formed and fit together.
pub(super) struct Wish<'a> {
    pub id: PrescriptionId,
    pub access_code: String,
    wanted: &'a NewPrescription,
    patient: &'a CardProfile,
    own_bundle: Option<Element>,
}

impl<'a> Wish<'a> {
    pub(super) fn read(
        sandbox: &'a Sandbox,
        wanted: &'a NewPrescription,
    ) -> Result<Self, ChangeError> {
        let patient = &named_card(sandbox, "patient", &wanted.patient, CardType::Egk)?.profile;
        let own_bundle = wanted
            .bundle
            .as_ref()
            .map(|text| Element::parse(text.as_bytes()));
        let own_bundle = own_bundle
            .transpose()
            .map_err(|error| invalid("bundle", format!("It is no FHIR resource: {error}")))?;
        let id = id(wanted, || usual_flow(patient, own_bundle.as_ref()))?;
        check_template_options(wanted, id.flow())?;
        if let Some(day) = wanted
            .signed_on
            .filter(|day| !(2000..2050).contains(&day.year()))
        {
            return Err(invalid(
                "signed_on",
                format!("{day} is not within the years 2000 to 2049."),
            ));
        }
        let access_code = match &wanted.access_code {
            None => credentials::random(),
            Some(code) if code.len() == 64 && hex::decode(code).is_ok() => {
                code.to_ascii_lowercase()
            }
            Some(code) => {
                return Err(invalid(
                    "access_code",
                    format!("{} is not 64 hex digits.", quote(code)),
                ));
            }
        };
        Ok(Self {
            id,
            access_code,
            wanted,
            patient,
            own_bundle,
        })
    }

    /// The bundle to sign on `day`.
    pub(super) fn bundle(
        &self,
        day: Date,
        practice: &CardProfile,
        doctor: &CardProfile,
    ) -> Result<Element, ChangeError> {
        let Some(own) = &self.own_bundle else {
            return Ok(self.template(day, practice, doctor).bundle());
        };
        erp::rewrite(own.clone(), self.id, day, Some(self.patient.id_nummer()))
            .map_err(|error| invalid("bundle", format!("It cannot be rewritten: {error}.")))
    }

    fn template(
        &self,
        day: Date,
        practice: &CardProfile,
        doctor: &CardProfile,
    ) -> erp::Prescription {
        let wanted = self.wanted;
        let mut template = erp::Prescription::new(self.id, day);
        let usual = template.patient.insurer.clone();
        template.set_patient(self.patient);
        // Any patient can have any flow: where the card's insurer does not fit it, the template's stays.
        if template.patient.insurer.private != usual.private && self.id.flow() != Flow::TRezept {
            template.patient.insurer = usual;
        }
        template.set_practitioner(doctor);
        template.set_practice(practice);
        template.kind = match wanted.kind.unwrap_or(MedicationKind::Pzn) {
            MedicationKind::Pzn => Kind::Pzn,
            MedicationKind::Ingredient => Kind::Ingredient,
            MedicationKind::Compounding => Kind::Compounding,
            MedicationKind::FreeText => Kind::FreeText,
        };
        template.multiple = wanted.multiple.as_ref().map(|multiple| erp::Multiple {
            part: multiple.part,
            of: multiple.of,
            start: multiple.start,
            end: multiple.end,
            id: None,
        });
        template.discharge = wanted.discharge;
        template
    }
}

/// The product that a bundle prescribes, if it names one.
pub(super) fn drug_in(bundle: &Element) -> Option<Drug> {
    let medication = bundle.entry("Medication").and_then(|it| it.get("code"));
    let concept =
        medication.or_else(|| bundle.entry("DeviceRequest")?.get("codeCodeableConcept"))?;
    Some(Drug {
        pzn: concept
            .find("coding", "system", system::PZN)?
            .text("code")?
            .to_owned(),
        name: concept.text("text")?.to_owned(),
    })
}

pub(super) fn invalid(key: &str, reason: impl Into<String>) -> ChangeError {
    ChangeError::from(reason.into()).at(key)
}

fn id(wanted: &NewPrescription, usual: impl Fn() -> Flow) -> Result<PrescriptionId, ChangeError> {
    let flow = wanted.flow.map(|code| {
        let known = Flow::ALL.map(|flow| flow.to_string()).join(", ");
        Flow::from_code(code).ok_or_else(|| invalid("flow", format!("{code} is none of {known}.")))
    });
    let flow = flow.transpose()?;
    let Some(text) = &wanted.id else {
        return Ok(create::random_id(flow.unwrap_or_else(usual)));
    };
    let id: PrescriptionId = text.parse().map_err(|error| {
        invalid(
            "id",
            format!("{} is no prescription ID: {error}.", quote(text)),
        )
    })?;
    match flow.filter(|flow| *flow != id.flow()) {
        Some(flow) => Err(invalid("id", format!("{id} is not in the flow {flow}."))),
        None => Ok(id),
    }
}

/// The flow that the user's own bundle needs, else the one for the patient's insurance.
fn usual_flow(patient: &CardProfile, own_bundle: Option<&Element>) -> Flow {
    let is_private = match own_bundle {
        Some(bundle) if bundle.entry("DeviceRequest").is_some() => return Flow::Diga,
        Some(bundle) => {
            let medication = bundle.entry("Medication");
            let category = medication.and_then(|it| it.extension(extension::MEDICATION_CATEGORY));
            if category.and_then(|it| it.text("valueCoding.code")) == Some("02") {
                return Flow::TRezept;
            }
            bundle
                .entry("Coverage")
                .and_then(|it| it.text("type.coding.code"))
                == Some("PKV")
        }
        None => patient
            .insurer
            .as_ref()
            .is_some_and(|insurer| insurer.private),
    };
    if is_private { Flow::Pkv } else { Flow::Gkv }
}

/// Refuses an option that would have no effect.
fn check_template_options(wanted: &NewPrescription, flow: Flow) -> Result<(), ChangeError> {
    let reason = match (&wanted.bundle, flow) {
        (Some(_), _) => "It chooses a template, and so does not go with `bundle`.",
        (None, Flow::Diga) => "It does not apply to a DiGA.",
        (None, _) => return Ok(()),
    };
    let options = [
        (
            "kind",
            wanted.kind.is_some_and(|kind| kind != MedicationKind::Pzn),
        ),
        ("multiple", wanted.multiple.is_some()),
        ("discharge", wanted.discharge),
    ];
    let given = options.into_iter().find(|(_, is_given)| *is_given);
    given.map_or(Ok(()), |(key, _)| Err(invalid(key, reason)))
}
