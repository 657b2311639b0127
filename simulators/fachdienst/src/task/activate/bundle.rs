//! The prescribed bundle: where its values are, and the order in which they are checked.

use jiff::civil::Date;
use mock_ti_admin_api::Finding;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::urls::extension;
use mock_ti_fhir::{Element, Version};
use mock_ti_profiles::Expected;
use mock_ti_protocol::ids::Flow;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::multiple::Multiple;
use super::{medication, numbers};
use crate::body::{Incoming, required};
use crate::refusal::{Handled, Refused};
use crate::task::kinds::{BUNDLE_INCOMPLETE, BUNDLE_WRONG_FLOW, citing};
use crate::task::validity::Validity;

const PRIVATE_DIGA: &str =
    "No flow takes a DiGA for a privately insured patient. Prescribe it on paper.";

/// A bundle that is of the kind that its flow takes.
pub(crate) struct Bundle<'a> {
    incoming: &'a Incoming<'a>,
    pub(super) resource: &'a Element,
    pub(super) flow: Flow,
    /// The MedicationRequest, or a DiGA's DeviceRequest.
    pub(super) request: &'a Element,
    pub authored_on: Date,
}

/// What a Task keeps of its prescription.
pub(crate) struct Prescribed {
    pub kvnr: String,
    pub is_private: bool,
    /// Its Medication names a product by its PZN.
    pub is_of_product: bool,
    pub validity: Validity,
    pub multiple_id: Option<String>,
    pub multiple_start: Option<Date>,
    pub medication: Option<String>,
    /// A LANR or ZANR fails its check digit, which production only warns of.
    pub doubtful_doctor: Option<Finding>,
}

impl<'a> Bundle<'a> {
    /// The checks that production takes before it compares the bundle with the Task, in its order.
    pub(crate) fn check(incoming: &'a Incoming<'a>, flow: Flow) -> Handled<Self> {
        let checks = || {
            let bundle = Self::new(incoming, flow)?;
            let profile = if flow == Flow::Diga {
                Profile::EVDGA_BUNDLE
            } else {
                Profile::KBV_BUNDLE
            };
            incoming.validate(Expected::Profiles(&[profile]))?;
            bundle.check_medication()?;
            Ok(bundle)
        };
        checks().map_err(|stop| incoming.locate(stop))
    }

    /// Finds the request and its day, which selects the profile version.
    fn new(incoming: &'a Incoming<'a>, flow: Flow) -> Handled<Self> {
        let resource = &incoming.resource;
        let (wanted, other, text) = match flow {
            Flow::Diga => (
                "DeviceRequest",
                "MedicationRequest",
                "Für diesen Workflowtypen sind nur Verordnungen für Digitale Gesundheitsanwendungen zulässig",
            ),
            _ => (
                "MedicationRequest",
                "DeviceRequest",
                "Expected exactly one MedicationRequest in Bundle.",
            ),
        };
        let requests: Vec<_> = resource.entries(wanted).collect();
        let [request] = requests[..] else {
            let finding = match resource.entry(other).filter(|_| requests.is_empty()) {
                Some(_) => BUNDLE_WRONG_FLOW
                    .because(format!(
                        "The bundle has a {other}, but flow {flow} takes a {wanted}."
                    ))
                    .fix(match (flow, coverage_type(resource)) {
                        (Flow::Diga, _) => {
                            "Flow 162 is only for a DiGA. Create the Task in a flow for medication."
                        }
                        (_, Some("PKV")) => PRIVATE_DIGA,
                        _ => "Create the Task for a DiGA in flow 162.",
                    }),
                None => BUNDLE_INCOMPLETE.because(format!(
                    "The {} has {} entries of the type {wanted} instead of one.",
                    resource.resource_type().unwrap_or("resource"),
                    requests.len()
                )),
            };
            return Err(Refused::new(400, text).because(finding.at("Bundle.entry")));
        };
        if let Some(given) = request
            .text("authoredOn")
            .filter(|it| it.len() != "2027-01-05".len())
        {
            let finding = BUNDLE_INCOMPLETE
                .because(format!(
                    "`authoredOn` is {}, not a whole date without a time.",
                    quote(given)
                ))
                .fix("Write `authoredOn` as `YYYY-MM-DD`, the day in Germany.");
            let answer = Refused::new(400, "parsing / validation error")
                .with_diagnostics("date does not match YYYY-MM-DD");
            return Err(answer.because(finding.at(format!("{wanted}.authoredOn"))));
        }
        let authored_on = required(request.day("authoredOn"), &format!("{wanted}.authoredOn"))?;
        Ok(Self {
            incoming,
            resource,
            flow,
            request,
            authored_on,
        })
    }

    fn check_medication(&self) -> Handled<()> {
        if self.flow == Flow::Diga {
            self.check_no_accident_insurer()?;
            return numbers::check_pzns(self);
        }
        numbers::check_pzns(self)?;
        numbers::kvnr(self)?;
        numbers::check_iks(self)?;
        self.incoming.check_dosage_text()?;
        let multiple = Multiple::of(self.request);
        medication::check_t_rezept(self, &multiple)?;
        multiple.check(self)?;
        medication::check_category(self)
    }

    /// The checks that it takes afterwards. The prescription's dates count from the day it was `signed`.
    pub(crate) fn check_people(&self, signed: Date) -> Handled<Prescribed> {
        let mut prescribed = self
            .prescribed(signed)
            .map_err(|stop| self.incoming.locate(stop))?;
        prescribed
            .doubtful_doctor
            .iter_mut()
            .for_each(|it| self.incoming.locate_finding(it));
        Ok(prescribed)
    }

    fn prescribed(&self, signed: Date) -> Handled<Prescribed> {
        let settings = self.incoming.inspection.settings;
        let is_private = self.check_coverage()?;
        let doubtful_doctor = numbers::check_doctors(self, settings.strict_lanr)?;
        let kvnr = numbers::check_kvnr(self)?;

        let multiple = Some(Multiple::of(self.request)).filter(|multiple| multiple.is_flagged);
        let validity = match &multiple {
            Some(multiple) => Validity::of_multiple(signed, multiple.end),
            None if self.is_discharge() && self.flow != Flow::Diga => {
                Validity::of_discharge(self.flow, signed)
            }
            None => Validity::of(self.flow, signed),
        };
        Ok(Prescribed {
            kvnr: kvnr.to_owned(),
            is_private,
            is_of_product: medication::is_product(self),
            validity,
            multiple_id: multiple.as_ref().and_then(|it| it.id).map(str::to_owned),
            multiple_start: multiple.and_then(|it| it.start),
            medication: medication::name(self),
            doubtful_doctor,
        })
    }

    pub(super) fn is_kbv_1_4(&self) -> bool {
        Profile::version_of(self.resource) >= Some(Version::new(1, 4))
    }

    pub(super) fn legal_basis(&self) -> Option<&'a str> {
        let composition = self.resource.entry("Composition")?;
        let legal_basis = composition.extension(extension::LEGAL_BASIS)?;
        legal_basis.text("valueCoding.code")
    }

    pub(super) fn is_discharge(&self) -> bool {
        matches!(self.legal_basis(), Some("04" | "14"))
    }

    /// The identifiers of whoever pays.
    pub(super) fn payors(&self) -> impl Iterator<Item = &'a Element> {
        let coverages = self.resource.entries("Coverage");
        coverages.flat_map(|coverage| coverage.all("payor.identifier"))
    }

    fn check_no_accident_insurer(&self) -> Handled<()> {
        if !self
            .payors()
            .any(|payor| payor.extension(extension::ALTERNATIVE_IK).is_some())
        {
            return Ok(());
        }
        let text = "Workflow nicht für Verordnungen nutzbar, die zu Lasten von Unfallkassen oder Berufsgenossenschaften gehen";
        let finding = BUNDLE_WRONG_FLOW
            .because("The payor has the extension `KBV_EX_FOR_Alternative_IK`, which names an accident insurer.")
            .fix("Flow 162 is only for a DiGA that a statutory health insurer pays for.");
        Err(Refused::new(400, text).because(citing(finding.at("Coverage.payor"), "A_26372")))
    }

    /// Returns whether the coverage is private.
    fn check_coverage(&self) -> Handled<bool> {
        const PATH: &str = "Coverage.type";
        let kind = required(coverage_type(self.resource), PATH)?;
        let (text, requirement) = match (self.flow, kind == "PKV") {
            (Flow::Gkv | Flow::Diga | Flow::GkvDirect, true) => (
                "Coverage \"PKV\" not allowed for flowtype 160/162/169",
                "A_23443-01",
            ),
            (Flow::Pkv | Flow::PkvDirect, false) => (
                "Coverage \"PKV\" not set for flowtype 200/209",
                "A_22347-01",
            ),
            (_, is_private) => return Ok(is_private),
        };
        let fix = match self.flow {
            Flow::Diga => PRIVATE_DIGA,
            Flow::Gkv => "Create the Task in flow 200 for a privately insured patient.",
            Flow::GkvDirect => "Create the Task in flow 209 for a privately insured patient.",
            Flow::PkvDirect => {
                "Create the Task in flow 169, unless the patient is privately insured."
            }
            _ => "Create the Task in flow 160, unless the patient is privately insured.",
        };
        let verdict = if kind == "PKV" { "refuses" } else { "needs" };
        let message = format!(
            "The coverage is {}, but flow {} {verdict} `PKV`.",
            quote(kind),
            self.flow
        );
        let finding = citing(
            BUNDLE_WRONG_FLOW.because(message).at(PATH).fix(fix),
            requirement,
        );
        Err(Refused::new(400, text).because(finding))
    }
}

fn coverage_type(bundle: &Element) -> Option<&str> {
    bundle.entry("Coverage")?.text("type.coding.code")
}
