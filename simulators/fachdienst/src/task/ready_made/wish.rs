//! From the admin API's request to an ID and a bundle.

use jiff::civil::Date;
use mock_ti_admin_api::{
    CardProfile, CardType, Example, InsuranceKind, MedicationKind, NewPrescription,
};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp;
use mock_ti_fhir::erp::urls::extension;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_runtime::{ChangeError, Sandbox};
use mock_ti_text::quote;

use super::cards::named_card;
use crate::task::{create, credentials};

/// How large replacements may make a bundle.
const MAX_BUNDLE_BYTES: usize = 1024 * 1024;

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
        let id = id(wanted, || usual_flow(wanted, patient, own_bundle.as_ref()))?;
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
        let bundle = match &self.own_bundle {
            None => self.template(day, practice, doctor).bundle(),
            Some(own) => erp::rewrite(own.clone(), self.id, day, Some(self.patient.id_nummer()))
                .map_err(|error| invalid("bundle", format!("It cannot be rewritten: {error}.")))?,
        };
        if self.wanted.replace.is_empty() {
            return Ok(bundle);
        }
        let mut xml = bundle.to_xml();
        for (old, new) in &self.wanted.replace {
            let count = xml.matches(old).count();
            if count == 0 {
                return Err(invalid(
                    "replace",
                    format!("The bundle does not contain {}.", quote(old)),
                ));
            }
            if xml.len() + count * new.len() > MAX_BUNDLE_BYTES {
                return Err(invalid(
                    "replace",
                    format!("The bundle would exceed the limit of {MAX_BUNDLE_BYTES} bytes."),
                ));
            }
            xml = xml.replace(old, new);
        }
        Element::parse(xml.as_bytes()).map_err(|error| {
            invalid(
                "replace",
                format!("The result is no FHIR resource: {error}"),
            )
        })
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
        template.fill_in(wanted);
        template
    }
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

/// The flow that the example or the user's own bundle needs, else the one for the insurance.
fn usual_flow(
    wanted: &NewPrescription,
    patient: &CardProfile,
    own_bundle: Option<&Element>,
) -> Flow {
    if let Some(flow) = wanted
        .example
        .and_then(Example::flow)
        .and_then(Flow::from_code)
    {
        return flow;
    }
    if let Some(insurance) = &wanted.insurance {
        return if insurance.kind == InsuranceKind::Pkv {
            Flow::Pkv
        } else {
            Flow::Gkv
        };
    }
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
    let first = |options: &[(&str, bool)], reason: &str| {
        let given = options.iter().find(|(_, is_given)| *is_given);
        given.map_or(Ok(()), |(key, _)| Err(invalid(key, reason)))
    };
    let is_product = wanted.kind.is_none_or(|kind| kind == MedicationKind::Pzn);
    let of_medicine = [
        ("kind", !is_product),
        ("multiple", wanted.multiple.is_some()),
        ("discharge", wanted.discharge),
        ("substance", wanted.substance.is_some()),
        ("dosage", wanted.dosage.is_some()),
        ("packages", wanted.packages.is_some()),
        ("note", wanted.note.is_some()),
        ("co_payment_exempt", wanted.co_payment_exempt.is_some()),
    ];
    if wanted.bundle.is_some() {
        let of_any = [
            ("example", wanted.example.is_some()),
            ("pzn", wanted.pzn.is_some()),
            ("medication", wanted.medication.is_some()),
            ("insurance", wanted.insurance.is_some()),
            ("accident", wanted.accident.is_some()),
            ("lanr", wanted.lanr.is_some()),
            ("version", wanted.version.is_some()),
        ];
        let reason = "It chooses a template, and so does not go with `bundle`.";
        return first(&of_medicine, reason).and(first(&of_any, reason));
    }
    if flow == Flow::Diga {
        first(&of_medicine, "It does not apply to a DiGA.")?;
    }
    let fits_flow = |example: Example| {
        example
            .flow()
            .map_or(flow != Flow::Diga, |code| code == flow.code())
    };
    let is_misplaced = wanted.example.is_some_and(|example| !fits_flow(example));
    first(
        &[("example", is_misplaced)],
        &format!("It does not go with the flow {flow}."),
    )?;
    first(
        &[("pzn", wanted.pzn.is_some() && !is_product)],
        "Only the kind `pzn` has one.",
    )
}
