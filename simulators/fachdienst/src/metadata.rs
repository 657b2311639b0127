//! `GET /metadata`

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;

use crate::call::Call;
use crate::device::RELEASE;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::search::{Parameter, Searchable};
use crate::{audit, billing, communication, task};

const RELEASE_DATE: &str = "2026-08-01T00:00:00.000+00:00";

const TASK_OPERATIONS: [&str; 7] = [
    "Create", "Activate", "Accept", "Reject", "Dispense", "Close", "Abort",
];

pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let sandbox = &call.exchange.sandbox;
    let current = |profile: Profile| sandbox.fhir_rules().canonical(profile, sandbox.today());
    let resource =
        |name: &str, profiles: &[Profile], interactions: &[&str], parameters: &[Parameter]| {
            let (profile, supported) = match profiles {
                [only] => (current(*only), &[][..]),
                several => (
                    format!("http://hl7.org/fhir/StructureDefinition/{name}|4.0.1"),
                    several,
                ),
            };
            let parameter = |it: &Parameter| {
                Element::new()
                    .with("name", it.0)
                    .with("type", it.fhir_type())
            };
            Element::new()
                .with("type", name)
                .with("profile", profile)
                .with_all("supportedProfile", supported.iter().copied().map(current))
                .with_all(
                    "interaction",
                    interactions
                        .iter()
                        .map(|&code| Element::new().with("code", code)),
                )
                .with_all("searchParam", parameters.iter().map(parameter))
        };
    let searchable = |of: &Searchable, profiles: &[Profile], interactions: &[&str]| {
        resource(of.resource, profiles, interactions, of.parameters)
    };
    let messages = [
        Profile::REPLY,
        Profile::DISPENSE_REQUEST,
        Profile::REPRESENTATIVE,
        Profile::CHANGE_REQUEST,
        Profile::CHANGE_REPLY,
        Profile::DIGA_MESSAGE,
    ];
    let dispenses = [Profile::MEDICATION_DISPENSE, Profile::DIGA_DISPENSE];
    // Production names less than it serves: no update of a ChargeItem, no search of a dispense by ID, none of a Consent.
    let resources = [
        searchable(&task::list::TASKS, &[Profile::TASK], &["create", "read"])
            .with_all("operation", TASK_OPERATIONS.map(operation)),
        searchable(
            &communication::inbox::COMMUNICATIONS,
            &messages,
            &["create", "read", "delete"],
        ),
        resource(
            "MedicationDispense",
            &dispenses,
            &["read"],
            &task::dispenses::DISPENSES.parameters[..3],
        ),
        searchable(&audit::AUDIT_EVENTS, &[Profile::AUDIT_EVENT], &["read"]),
        resource("Device", &[Profile::DEVICE], &["read"], &[]),
        searchable(
            &billing::read::CHARGE_ITEMS,
            &[Profile::CHARGE_ITEM],
            &["create", "read", "delete"],
        ),
        resource(
            "Consent",
            &[Profile::CONSENT],
            &["create", "read", "delete"],
            &[],
        ),
    ];
    let statement = Element::resource("CapabilityStatement")
        .with("name", "Gem_erxCapabilityStatement")
        .with("title", "E-Rezept Workflow CapabilityStatement")
        .with("status", "draft")
        .with("date", RELEASE_DATE)
        .with("kind", "instance")
        .with(
            "software",
            Element::new()
                .with("name", "DEIBM-ERP-FD")
                .with("version", RELEASE)
                .with("releaseDate", RELEASE_DATE),
        )
        .with("implementation.description", "E-Rezept Fachdienst Server")
        .with("fhirVersion", "4.0.1")
        .with_all("format", ["xml", "json"])
        .with(
            "rest",
            Element::new()
                .with("mode", "server")
                .with_all("resource", resources),
        );
    Ok(Reply::ok(statement))
}

fn operation(name: &str) -> Element {
    let definition =
        format!("https://gematik.de/fhir/erp/OperationDefinition/{name}OperationDefinition");
    Element::new()
        .with("name", name.to_lowercase())
        .with("definition", definition)
}
