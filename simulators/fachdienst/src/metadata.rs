//! What the Fachdienst says about itself.

use jiff::civil::Date;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use mock_ti_runtime::Exchange;

use crate::route::ROUTES;

/// The release of production whose behaviour is simulated.
const RELEASE: &str = "1.22.0";
const RELEASE_DATE: &str = "2026-08-01T00:00:00.000+00:00";

/// The answer to `GET /Device`, which receipts contain too.
pub(crate) fn device(today: Date) -> Element {
    Profile::DEVICE
        .resource(today)
        .with("id", "1")
        .with("status", "active")
        .with("serialNumber", RELEASE)
        .with(
            "deviceName",
            Element::new()
                .with("name", "E-Rezept Fachdienst")
                .with("type", "user-friendly-name"),
        )
        .with("version.value", RELEASE)
        .with(
            "contact",
            Element::new()
                .with("system", "email")
                .with("value", "betrieb@gematik.de"),
        )
}

/// The answer to `GET /metadata`.
pub(crate) fn capability_statement(exchange: &Exchange) -> Element {
    let current = |profile: Profile| profile.canonical(exchange.sandbox.today());
    let dates = ["authored-on", "modified", "expiry-date", "accept-date"];
    let task = resource("Task", current(Profile::TASK), &["create", "read"])
        .with_all(
            "searchParam",
            search("token", &["status"]).chain(search("date", &dates)),
        )
        .with_all("operation", task_operations());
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
        task,
        resource("Communication", base, &["create", "read", "delete"])
            .with_all("supportedProfile", messages.map(current))
            .with_all(
                "searchParam",
                search("date", &["sent", "received"])
                    .chain(search("string", &["sender", "recipient", "identifier"])),
            ),
        resource(
            "MedicationDispense",
            current(Profile::MEDICATION_DISPENSE),
            &["read"],
        )
        .with_all(
            "searchParam",
            search("date", &["whenhandedover", "whenprepared"])
                .chain(search("string", &["performer", "identifier"])),
        ),
        resource("AuditEvent", current(Profile::AUDIT_EVENT), &["read"]).with_all(
            "searchParam",
            search("date", &["date"])
                .chain(search("token", &["subtype"]))
                .chain(search("string", &["entity"])),
        ),
        resource("Device", current(Profile::DEVICE), &["read"]),
        resource(
            "ChargeItem",
            current(Profile::CHARGE_ITEM),
            &["create", "read", "update", "patch", "delete"],
        )
        .with_all(
            "searchParam",
            search("date", &["entered-date", "_lastUpdated"]),
        ),
        resource(
            "Consent",
            current(Profile::CONSENT),
            &["create", "read", "delete"],
        )
        .with_all("searchParam", search("token", &["category"])),
    ];
    Element::resource("CapabilityStatement")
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
        )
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

fn search(parameter_type: &str, names: &[&str]) -> impl Iterator<Item = Element> {
    names.iter().map(move |&name| {
        Element::new()
            .with("name", name)
            .with("type", parameter_type)
    })
}

fn task_operations() -> impl Iterator<Item = Element> {
    let names = ROUTES
        .iter()
        .filter(|route| route.is_simulated())
        .filter_map(|route| route.operation.as_str().strip_prefix('$'));
    names.map(|name| {
        let (initial, rest) = name.split_at(1);
        let definition = format!(
            "https://gematik.de/fhir/erp/OperationDefinition/{}{rest}OperationDefinition",
            initial.to_uppercase()
        );
        Element::new()
            .with("name", name)
            .with("definition", definition)
    })
}
