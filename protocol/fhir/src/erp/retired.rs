//! Names and forms that the Fachdienst no longer takes, and what has replaced them.

use super::Profile;
use super::dispense::dispensation;
use super::urls::system;
use crate::Element;

/// Systems of workflow 1.1 and of the German base profiles 0.9, and the separate system for private KVNRs.
#[rustfmt::skip]
const SYSTEMS: [(&str, &str); 8] = [
    ("https://gematik.de/fhir/CodeSystem/Flowtype", system::FLOW_TYPE),
    ("https://gematik.de/fhir/NamingSystem/PrescriptionID", system::PRESCRIPTION_ID),
    ("https://gematik.de/fhir/NamingSystem/AccessCode", system::ACCESS_CODE),
    ("https://gematik.de/fhir/NamingSystem/TelematikID", system::TELEMATIK_ID),
    ("http://fhir.de/NamingSystem/gkv/kvid-10", system::KVNR),
    ("http://fhir.de/sid/pkv/kvid-10", system::KVNR),
    ("http://fhir.de/NamingSystem/arge-ik/iknr", system::IK),
    ("http://fhir.de/NamingSystem/kzbv/zahnarztnummer", system::ZANR),
];

/// The profile that replaced one of workflow 1.1, whose URLs had another base.
pub fn successor(url: &str) -> Option<Profile> {
    Some(
        match url.strip_prefix("https://gematik.de/fhir/StructureDefinition/Erx")? {
            "MedicationDispense" => Profile::MEDICATION_DISPENSE,
            "CommunicationDispReq" => Profile::DISPENSE_REQUEST,
            "CommunicationReply" => Profile::REPLY,
            "CommunicationRepresentative" => Profile::REPRESENTATIVE,
            "Consent" => Profile::CONSENT,
            "ChargeItem" => Profile::CHARGE_ITEM,
            _ => return None,
        },
    )
}

/// The system that replaced a retired one.
pub fn current_system(retired: &str) -> Option<&'static str> {
    replacement(retired).map(|(_, current)| current)
}

/// Replaces every retired `system` in `element`, and returns each pair of retired and current URL once.
pub fn replace_systems(element: &mut Element) -> Vec<(&'static str, &'static str)> {
    let mut replaced = Vec::new();
    for (name, child) in &mut element.children {
        if let Some(pair) = child
            .value()
            .filter(|_| *name == "system")
            .and_then(replacement)
        {
            child.set_value(pair.1);
            replaced.push(pair);
        }
        replaced.extend(replace_systems(child));
    }
    replaced.sort_unstable();
    replaced.dedup();
    replaced
}

/// The Parameters that say the same as a body of `$close` from before workflow 1.4: a MedicationDispense with its
/// Medication contained, or a Bundle of such.
pub fn dispense_parameters(body: &Element) -> Option<Element> {
    let dispenses: Vec<_> = match body.resource_type()? {
        "MedicationDispense" => vec![body],
        _ => body.entries("MedicationDispense").collect(),
    };
    let unpacked = dispenses.into_iter().cloned().map(|mut dispense| {
        let medication = dispense.remove_if("contained", |it| it.is("Medication"));
        dispensation(dispense, medication.into_iter().next())
    });
    let parameters = Element::resource("Parameters").with_all("parameter", unpacked);
    parameters.get("parameter").is_some().then_some(parameters)
}

fn replacement(system: &str) -> Option<(&'static str, &'static str)> {
    SYSTEMS.into_iter().find(|(retired, _)| *retired == system)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::identifier;

    #[test]
    fn an_old_dispense_becomes_parameters_with_current_systems() {
        let (old, new) = SYSTEMS[4];
        let mut dispense = Element::resource("MedicationDispense")
            .with("contained", Element::resource("Medication").with("id", "m"))
            .with("subject.identifier", identifier(old, old))
            .with("receiver.identifier", identifier(old, "X234567891"));

        assert_eq!(replace_systems(&mut dispense), [(old, new)]);
        let parameters = dispense_parameters(&dispense).unwrap();

        let part = |name| {
            parameters
                .get("parameter")
                .unwrap()
                .parameter(name)
                .unwrap()
        };
        assert_eq!(part("medication").text("resource.id"), Some("m"));
        let subject = part("medicationDispense").get("resource.subject.identifier");
        assert_eq!(subject, Some(&identifier(new, old)));
        assert_eq!(dispense_parameters(&parameters), None);
    }
}
