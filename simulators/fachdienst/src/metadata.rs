//! `GET /metadata`

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;

use crate::call::Call;
use crate::device::RELEASE;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::search::Searchable;
use crate::{audit, billing, communication, consent, task};

const RELEASE_DATE: &str = "2026-08-01T00:00:00.000+00:00";

const TASK_OPERATIONS: [&str; 7] = [
    "Create", "Activate", "Accept", "Reject", "Dispense", "Close", "Abort",
];

pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let current = |profile: Profile| profile.canonical(call.exchange.sandbox.today());
    let messages = [
        Profile::REPLY,
        Profile::DISPENSE_REQUEST,
        Profile::REPRESENTATIVE,
        Profile::DIGA_MESSAGE,
        Profile::CHANGE_REQUEST,
        Profile::CHANGE_REPLY,
    ];
    let base = "http://hl7.org/fhir/StructureDefinition/Communication|4.0.1".to_owned();
    let resources = [
        searchable(
            &task::list::TASKS,
            current(Profile::TASK),
            &["create", "read"],
        )
        .with_all("operation", TASK_OPERATIONS.map(operation)),
        searchable(
            &communication::inbox::COMMUNICATIONS,
            base,
            &["create", "read", "delete"],
        )
        .with_all("supportedProfile", messages.map(current)),
        searchable(
            &task::dispenses::DISPENSES,
            current(Profile::MEDICATION_DISPENSE),
            &["read"],
        ),
        searchable(
            &audit::AUDIT_EVENTS,
            current(Profile::AUDIT_EVENT),
            &["read"],
        ),
        resource("Device", current(Profile::DEVICE), &["read"]),
        searchable(
            &billing::read::CHARGE_ITEMS,
            current(Profile::CHARGE_ITEM),
            &["create", "read", "update", "patch", "delete"],
        ),
        searchable(
            &consent::CONSENTS,
            current(Profile::CONSENT),
            &["create", "read", "delete"],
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

fn resource(resource_type: &str, profile: String, interactions: &[&str]) -> Element {
    let interactions = interactions
        .iter()
        .map(|&code| Element::new().with("code", code));
    Element::new()
        .with("type", resource_type)
        .with("profile", profile)
        .with_all("interaction", interactions)
}

fn searchable(of: &Searchable, profile: String, interactions: &[&str]) -> Element {
    let parameters = (of.parameters.iter()).map(|parameter| {
        Element::new()
            .with("name", parameter.0)
            .with("type", parameter.fhir_type())
    });
    resource(of.resource, profile, interactions).with_all("searchParam", parameters)
}

fn operation(name: &str) -> Element {
    let definition =
        format!("https://gematik.de/fhir/erp/OperationDefinition/{name}OperationDefinition");
    Element::new()
        .with("name", name.to_lowercase())
        .with("definition", definition)
}
