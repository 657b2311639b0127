//! A file, judged by every check of the Fachdienst that needs neither a Task nor a caller.

use std::sync::{Arc, Mutex, PoisonError};

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_admin_api::{Finding, Settings, Severity};
use mock_ti_fhir::erp::urls::extension::MEDICATION_CATEGORY;
use mock_ti_fhir::erp::{MessageKind, Profile};
use mock_ti_fhir::{Element, Format};
use mock_ti_profiles::{Expected, Rules};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_runtime::findings::{INTERNAL_ERROR, NOT_SIMULATED};
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::{did_you_mean, quote};

use crate::billing::{dispense_data, mark};
use crate::body::findings::{MALFORMED, PROFILE_WRONG};
use crate::body::{Incoming, Inspection, byte_order_mark};
use crate::channel::inner::check_no_mark;
use crate::communication::send;
use crate::refusal::{Handled, Refused};
use crate::task::activate::bundle::Bundle;
use crate::task::activate::{self, identity, signature};
use crate::task::kinds::BUNDLE_WRONG_ID;
use crate::task::{create, dispenses};

/// What a file is judged by.
#[derive(Debug, Clone, Copy)]
pub struct FileTerms<'a> {
    pub rules: &'a Rules,
    /// The reference day of a resource that names none.
    pub today: Date,
    /// Today is the reference day of every resource.
    pub ignores_own_day: bool,
}

/// What the Fachdienst would say about a file.
#[derive(Debug, Clone)]
pub struct FileFinding {
    pub finding: Finding,
    /// The signed document inside the file, if the finding's lines are that document's.
    pub signed_content: Option<Arc<[u8]>>,
}

/// The warnings about a resource in XML or JSON, or about a CMS with one, and then the first refusal.
///
/// A signature is verified, but its certificate need not be trusted.
pub fn judge_file(bytes: &[u8], terms: FileTerms<'_>) -> Vec<FileFinding> {
    let record = Record::default();
    let inspection = Inspection {
        rules: terms.rules,
        settings: &Settings::default(),
        today: terms.today,
        ignores_own_day: terms.ignores_own_day,
        sandbox: None,
        on_warning: Box::new(|finding| {
            record.add(Finding {
                severity: Severity::Warning,
                ..finding
            })
        }),
    };
    let judge = Judge {
        inspection: &inspection,
        record: &record,
    };
    match judge.file(bytes) {
        Ok(()) | Err(Stop::Interrupted(_)) => {}
        Err(Stop::Refused(refusal)) => record.add(refusal.finding),
        Err(Stop::Failed(failure)) => record.add(INTERNAL_ERROR.because(failure.to_string())),
    }
    std::mem::take(&mut record.lock().findings)
}

#[derive(Default)]
struct Record(Mutex<Recorded>);

#[derive(Default)]
struct Recorded {
    findings: Vec<FileFinding>,
    /// The signed document that is being judged.
    signed_content: Option<Arc<[u8]>>,
}

impl Record {
    fn add(&self, finding: Finding) {
        let mut recorded = self.lock();
        let signed_content = recorded.signed_content.clone();
        recorded.findings.push(FileFinding {
            finding,
            signed_content,
        });
    }

    fn lock(&self) -> std::sync::MutexGuard<'_, Recorded> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Judge<'a> {
    inspection: &'a Inspection<'a>,
    record: &'a Record,
}

impl Judge<'_> {
    fn file(&self, bytes: &[u8]) -> Handled<()> {
        if byte_order_mark(bytes).is_some() {
            let text = mock_ti_text::decode(bytes, None).unwrap_or_default();
            let is_signed_later = Element::parse(text.as_bytes()).is_ok_and(|it| it.is("Bundle"));
            return if is_signed_later {
                Incoming::signed(self.inspection, bytes).map(drop)
            } else {
                check_no_mark(bytes)
            };
        }
        if let Some(format) = Format::sniff(bytes) {
            return self.resource(&Incoming::parse(
                self.inspection,
                bytes,
                format,
                "The file",
            )?);
        }
        // A Konnektor hands a signature out in base64.
        let binary = from_base64(bytes).unwrap_or_else(|_| bytes.to_vec());
        match SignedData::parse(&binary) {
            Ok(cms) => self.signed(&cms),
            Err(error) => Err(refusal(MALFORMED.because(match bytes.trim_ascii().is_empty() {
                true => "The file is empty.".to_owned(),
                false => format!("The file begins neither like XML nor like a JSON object, and it is no CMS signature ({error})."),
            }).fix("Give a FHIR resource in XML or JSON, or a signed one as binary or base64 CMS."))),
        }
    }

    fn signed(&self, cms: &SignedData) -> Handled<()> {
        let content = cms.content().unwrap_or_default();
        let resource = Element::from_xml(content).unwrap_or_default();
        let flow =
            (Profile::of(&resource) != Some(Profile::DAV_BUNDLE)).then(|| fitting_flow(&resource));
        let time = signature::check_alone(cms, flow)?;
        self.record.lock().signed_content = Some(content.into());
        let incoming = Incoming::signed(self.inspection, content)?;
        match flow {
            Some(_) => self.prescription(&incoming, Some(time)),
            None => self.resource(&incoming),
        }
    }

    fn resource(&self, incoming: &Incoming<'_>) -> Handled<()> {
        let resource = &incoming.resource;
        let Some(profile) = Profile::of(resource) else {
            return self.unprofiled(incoming);
        };
        let validate = || incoming.validate(Expected::Profiles(&[profile]));
        let checked = match profile {
            Profile::KBV_BUNDLE | Profile::EVDGA_BUNDLE => self.prescription(incoming, None),
            Profile::CLOSE_INPUT | Profile::DISPENSE_INPUT => {
                incoming.check_dispense(profile)?;
                dispenses::dispensations(resource).map(drop)
            }
            Profile::CHARGE_ITEM_PATCH => {
                validate().and_then(|()| mark::marks_in(resource).map(drop))
            }
            Profile::CHARGE_ITEM if resource.get("contained").is_some() => {
                validate()?;
                let upload =
                    dispense_data::upload_in(resource).map_err(|stop| incoming.locate(stop))?;
                return self.signed(&signature::parse(&upload)?);
            }
            _ if !self.inspection.rules.knows(profile) => {
                let message = format!(
                    "mock-ti has no rules for the profile {}, so it cannot judge this file.",
                    profile.name()
                );
                Err(refusal(
                    NOT_SIMULATED
                        .because(message)
                        .fix("Load its package with `--fhir-package`."),
                ))
            }
            _ if MessageKind::ALL
                .map(MessageKind::profile)
                .contains(&profile) =>
            {
                validate().and_then(|()| send::check_alone(self.inspection, resource))
            }
            Profile::MEDICATION_DISPENSE => validate().and_then(|()| incoming.check_dosage_text()),
            _ => validate(),
        };
        checked.map_err(|stop| incoming.locate(stop))
    }

    /// The bodies of `$create`, `$activate`, a FHIRPath patch and a Subscription need no profile. All else does.
    fn unprofiled(&self, incoming: &Incoming<'_>) -> Handled<()> {
        let resource = &incoming.resource;
        let validate =
            || incoming.validate(Expected::Type(resource.resource_type().unwrap_or_default()));
        let checked = match resource.text("parameter.name") {
            Some("workflowType") => validate().and_then(|()| create::flow_in(resource).map(drop)),
            Some("operation") => validate().and_then(|()| mark::marks_in(resource).map(drop)),
            Some("ePrescription") => {
                validate()?;
                return self.signed(&signature::parse(&activate::upload_in(resource)?)?);
            }
            _ if resource.is("Subscription") => validate(),
            _ => Err(unknown_profile(resource)),
        };
        checked.map_err(|stop| incoming.locate(stop))
    }

    fn prescription(&self, incoming: &Incoming<'_>, signed_at: Option<Timestamp>) -> Handled<()> {
        let resource = &incoming.resource;
        let flow = fitting_flow(resource);
        let bundle = Bundle::check(incoming, flow)?;
        let given = resource.text("identifier.value").unwrap_or_default();
        let doubt = match given.parse::<PrescriptionId>() {
            Ok(id) if id.flow() == flow => None,
            Ok(id) => Some(format!(
                "is of flow {}, but this prescription needs a flow such as {flow}",
                id.flow()
            )),
            Err(error) => Some(format!("is no prescription id: {error}")),
        };
        if let Some(doubt) = doubt {
            let finding = BUNDLE_WRONG_ID.because(format!(
                "The bundle's id {} {doubt}. No Task would accept it.",
                quote(given)
            ));
            let mut finding = finding
                .at("Bundle.identifier.value")
                .fix("Put the id from `$create` into the bundle before it is signed.");
            incoming.locate_finding(&mut finding);
            self.inspection.warn(finding);
        }
        if let Some(time) = signed_at {
            identity::check_day(self.inspection, None, bundle.authored_on, time)
                .map_err(|stop| incoming.locate(stop))?;
        }
        let prescribed = bundle.check_people(bundle.authored_on)?;
        prescribed
            .doubtful_doctor
            .into_iter()
            .for_each(|it| self.inspection.warn(it));
        Ok(())
    }
}

/// The flow that the bundle's id names if its content fits that, else one that its content fits.
fn fitting_flow(bundle: &Element) -> Flow {
    let category = || {
        bundle
            .entry("Medication")?
            .extension(MEDICATION_CATEGORY)?
            .text("valueCoding.code")
    };
    let coverage = bundle
        .entry("Coverage")
        .and_then(|it| it.text("type.coding.code"));
    let (usual, direct) = match (Profile::of(bundle), category(), coverage) {
        (Some(Profile::EVDGA_BUNDLE), ..) => return Flow::Diga,
        (_, Some("02"), _) => return Flow::TRezept,
        (.., Some("PKV")) => (Flow::Pkv, Flow::PkvDirect),
        _ => (Flow::Gkv, Flow::GkvDirect),
    };
    let id = bundle
        .text("identifier.value")
        .and_then(|it| it.parse::<PrescriptionId>().ok());
    id.map(PrescriptionId::flow)
        .filter(|flow| *flow == direct)
        .unwrap_or(usual)
}

fn unknown_profile(resource: &Element) -> Stop<Refused> {
    let of = resource.resource_type().unwrap_or_default();
    let taken = Profile::ALL.iter().filter(|it| it.resource_type() == of);
    let message = match resource.profile().map(Profile::split) {
        Some((url, _)) => {
            let name = url.rsplit('/').next().unwrap_or(url);
            let hint = match taken.clone().find(|it| it.name() == name) {
                Some(right) => format!(
                    " Its name is right, but the whole URL is `{}`.",
                    right.url()
                ),
                None => did_you_mean(name, taken.clone().map(|it| it.name())),
            };
            format!(
                "The Fachdienst takes no {of} with the profile {}.{hint}",
                quote(url)
            )
        }
        None => format!(
            "The {of} claims no profile, and the Fachdienst takes none like it without one."
        ),
    };
    let fix = match taken.map(|it| it.name()).collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => {
            "Validate the whole bundle or request that it is part of.".to_owned()
        }
        names => {
            format!("Claim one of these in `meta.profile`, as `<url>|<major>.<minor>`: {names}")
        }
    };
    refusal(
        PROFILE_WRONG
            .because(message)
            .at(format!("{of}.meta.profile"))
            .fix(fix),
    )
}

/// For a file that no route would get. Nobody sees the answer.
fn refusal(finding: Finding) -> Stop<Refused> {
    Refused::without_body(400).because(finding)
}
