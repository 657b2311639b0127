//! The profiles, and the calendar of their versions.

use jiff::civil::{Date, date};

use super::urls::{charge, dav, eu, gematik, kbv};
use crate::{Element, Version};

/// A profile in all its versions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Profile {
    url: &'static str,
    resource_type: &'static str,
    /// Oldest first.
    versions: &'static [Validity],
}

/// A version of a profile, and the reference days for which it is valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Validity {
    /// What follows the bar in `meta.profile`, such as `1.6`.
    pub version: Version,
    /// Its first day.
    pub from: Date,
    /// Its last day.
    pub until: Option<Date>,
    /// The service no longer knows it, and refuses it whatever the reference day.
    pub retired: bool,
}

const AUTUMN_2025: Date = date(2025, 10, 1);
const SUMMER_2026: Date = date(2026, 7, 1);

// The days of retired versions are those of gematik's reference validator.
const KBV: &[Validity] = &[
    retired(
        Version::new(1, 0).with_patch(1),
        date(2021, 7, 1),
        date(2022, 1, 31),
    ),
    retired(
        Version::new(1, 0).with_patch(2),
        date(2022, 1, 1),
        date(2023, 12, 31),
    ),
    retired(
        Version::new(1, 1).with_patch(0),
        date(2023, 7, 1),
        date(2026, 3, 31),
    ),
    known(Version::new(1, 3), AUTUMN_2025, Some(date(2027, 1, 14))),
    known(Version::new(1, 4), SUMMER_2026, None),
];
const EVDGA: &[Validity] = &[
    retired(Version::new(1, 1), date(2025, 4, 1), date(2026, 3, 31)),
    known(Version::new(1, 2), AUTUMN_2025, None),
];
const WORKFLOW: &[Validity] = &workflow(date(2026, 9, 30));
/// What patient apps send stays valid for longer, since they are updated slowly.
const PATIENT_MESSAGE: &[Validity] = &workflow(date(2027, 1, 14));
const CHARGE: &[Validity] = &[
    retired(Version::new(1, 0), date(2023, 7, 1), date(2026, 1, 11)),
    known(Version::new(1, 1), AUTUMN_2025, None),
];
const EU: &[Validity] = &[known(Version::new(1, 1), AUTUMN_2025, None)];
const DAV: &[Validity] = &[
    retired(Version::new(1, 2), date(2023, 7, 1), date(2025, 6, 30)),
    retired(Version::new(1, 3), date(2024, 11, 1), date(2026, 1, 11)),
    known(Version::new(1, 4), AUTUMN_2025, None),
];

macro_rules! profiles {
    ($($name:ident: $resource_type:literal, $versions:ident, $url:expr;)*) => {
        impl Profile {
            $(
                #[doc = concat!("`", $url, "`")]
                pub const $name: Self = Self { url: $url, resource_type: $resource_type, versions: $versions };
            )*
            /// Every profile that the Fachdienst reads or writes.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

profiles! {
    KBV_BUNDLE: "Bundle", KBV, kbv!("StructureDefinition/KBV_PR_ERP_Bundle");
    EVDGA_BUNDLE: "Bundle", EVDGA, kbv!("StructureDefinition/KBV_PR_EVDGA_Bundle");
    DAV_BUNDLE: "Bundle", DAV, dav!("StructureDefinition/DAV-PKV-PR-ERP-AbgabedatenBundle");
    TASK: "Task", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Task");
    BINARY: "Binary", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Binary");
    RECEIPT: "Bundle", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Bundle");
    COMPOSITION: "Composition", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Composition");
    DEVICE: "Device", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Device");
    DIGEST: "Binary", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Digest");
    AUDIT_EVENT: "AuditEvent", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_AuditEvent");
    CLOSE_INPUT: "Parameters", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_PAR_CloseOperation_Input");
    DISPENSE_INPUT: "Parameters", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_PAR_DispenseOperation_Input");
    MEDICATION: "Medication", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Medication");
    MEDICATION_DISPENSE: "MedicationDispense", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_MedicationDispense");
    DIGA_DISPENSE: "MedicationDispense", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_MedicationDispense_DiGA");
    DISPENSE_REQUEST: "Communication", PATIENT_MESSAGE, gematik!("StructureDefinition/GEM_ERP_PR_Communication_DispReq");
    REPRESENTATIVE: "Communication", PATIENT_MESSAGE, gematik!("StructureDefinition/GEM_ERP_PR_Communication_Representative");
    REPLY: "Communication", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Communication_Reply");
    DIGA_MESSAGE: "Communication", WORKFLOW, gematik!("StructureDefinition/GEM_ERP_PR_Communication_DiGA");
    CHANGE_REQUEST: "Communication", CHARGE, charge!("StructureDefinition/GEM_ERPCHRG_PR_Communication_ChargChangeReq");
    CHANGE_REPLY: "Communication", CHARGE, charge!("StructureDefinition/GEM_ERPCHRG_PR_Communication_ChargChangeReply");
    CONSENT: "Consent", CHARGE, charge!("StructureDefinition/GEM_ERPCHRG_PR_Consent");
    CHARGE_ITEM: "ChargeItem", CHARGE, charge!("StructureDefinition/GEM_ERPCHRG_PR_ChargeItem");
    CHARGE_ITEM_PATCH: "Parameters", CHARGE, charge!("StructureDefinition/GEM_ERPCHRG_PR_PAR_Patch_ChargeItem_Input");
    EU_CONSENT: "Consent", EU, eu!("StructureDefinition/GEM_ERPEU_PR_Consent");
    EU_GRANT: "Parameters", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PAR_Access_Authorization_Request");
    EU_PERMISSION: "Parameters", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PAR_Access_Authorization_Response");
    EU_MARK: "Parameters", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PAR_PATCH_Task_Input");
    EU_GET_INPUT: "Parameters", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PAR_GET_Prescription_Input");
    EU_CLOSE_INPUT: "Parameters", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PAR_CloseOperation_Input");
    EU_DISPENSE: "MedicationDispense", EU, eu!("StructureDefinition/GEM_ERPEU_PR_MedicationDispense");
    EU_MEDICATION: "Medication", EU, eu!("StructureDefinition/GEM_ERPEU_PR_Medication");
    EU_PRACTITIONER: "Practitioner", EU, eu!("StructureDefinition/GEM_ERPEU_PR_Practitioner");
    EU_PRACTITIONER_ROLE: "PractitionerRole", EU, eu!("StructureDefinition/GEM_ERPEU_PR_PractitionerRole");
    EU_ORGANIZATION: "Organization", EU, eu!("StructureDefinition/GEM_ERPEU_PR_Organization");
}

impl Profile {
    /// The profile that `resource` claims first, in whatever version. One from before workflow 1.2 gives its successor.
    pub fn of(resource: &Element) -> Option<Self> {
        let (url, _) = Self::split(resource.profile()?);
        let known = Self::ALL.iter().copied().find(|known| known.url == url);
        known.or_else(|| super::retired::successor(url))
    }

    /// The version that `resource` claims first.
    pub fn version_of(resource: &Element) -> Option<Version> {
        Version::parse(Self::split(resource.profile()?).1?)
    }

    /// The URL and the version in a value of `meta.profile`.
    pub fn split(canonical: &str) -> (&str, Option<&str>) {
        let split = canonical.split_once('|');
        split.map_or((canonical, None), |(url, version)| (url, Some(version)))
    }

    /// The URL, without a version.
    pub fn url(self) -> &'static str {
        self.url
    }

    /// The URL's last segment, such as `GEM_ERP_PR_Task`.
    pub fn name(self) -> &'static str {
        self.url.rsplit('/').next().unwrap_or(self.url)
    }

    /// The type of resource that it constrains.
    pub fn resource_type(self) -> &'static str {
        self.resource_type
    }

    /// Every version there has been, oldest first.
    pub fn versions(self) -> &'static [Validity] {
        self.versions
    }

    /// The version with this number.
    pub fn version(self, number: &str) -> Option<&'static Validity> {
        let version = Version::parse(number)?;
        self.versions.iter().find(|known| known.version == version)
    }

    /// The version to write on `day`: the newest valid one, or before the calendar begins its first.
    pub fn newest(self, day: Date) -> &'static Validity {
        let mut versions = self.versions.iter();
        let valid = versions.clone().rfind(|version| version.is_valid_on(day));
        let chosen = valid.or_else(|| versions.find(|version| !version.retired));
        chosen.expect("every calendar has a version that is not retired")
    }

    /// The value of `meta.profile` to write on `day`: `<url>|<version>`.
    pub fn canonical(self, day: Date) -> String {
        format!("{}|{}", self.url, self.newest(day).version)
    }

    /// A resource that has nothing yet but this profile, in the version to write on `day`.
    pub fn resource(self, day: Date) -> Element {
        Element::resource(self.resource_type).with("meta.profile", self.canonical(day))
    }
}

impl Validity {
    /// A version whose days are not known.
    pub const fn always(version: Version) -> Self {
        known(version, Date::MIN, None)
    }

    /// Whether the service accepts it for this reference day.
    pub fn is_valid_on(&self, day: Date) -> bool {
        !self.retired && self.from <= day && self.until.is_none_or(|until| day <= until)
    }
}

const fn known(version: Version, from: Date, until: Option<Date>) -> Validity {
    Validity {
        version,
        from,
        until,
        retired: false,
    }
}

const fn retired(version: Version, from: Date, until: Date) -> Validity {
    Validity {
        retired: true,
        ..known(version, from, Some(until))
    }
}

const fn workflow(end_of_1_5: Date) -> [Validity; 5] {
    [
        retired(Version::new(1, 2), date(2023, 7, 1), date(2025, 4, 15)),
        retired(Version::new(1, 3), date(2024, 11, 1), date(2025, 4, 15)),
        retired(Version::new(1, 4), date(2025, 1, 15), date(2026, 1, 11)),
        known(Version::new(1, 5), AUTUMN_2025, Some(end_of_1_5)),
        known(Version::new(1, 6), SUMMER_2026, None),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn valid(profile: Profile, day: Date) -> Vec<String> {
        let versions = profile.versions().iter();
        let valid = versions.filter(|version| version.is_valid_on(day));
        valid.map(|it| it.version.to_string()).collect()
    }

    #[test]
    fn a_version_is_valid_through_its_last_day() {
        assert_eq!(valid(Profile::KBV_BUNDLE, date(2026, 3, 31)), ["1.3"]);
        assert_eq!(
            valid(Profile::KBV_BUNDLE, date(2027, 1, 14)),
            ["1.3", "1.4"]
        );
        assert_eq!(valid(Profile::KBV_BUNDLE, date(2027, 1, 15)), ["1.4"]);
    }

    #[test]
    fn patients_may_use_workflow_1_5_longer_than_pharmacies() {
        let day = date(2026, 10, 1);
        assert_eq!(valid(Profile::DISPENSE_REQUEST, day), ["1.5", "1.6"]);
        assert_eq!(valid(Profile::REPLY, day), ["1.6"]);
    }

    #[test]
    fn the_newest_valid_version_is_written() {
        let written = |day| Profile::TASK.newest(day).version.to_string();
        assert_eq!(written(date(2020, 1, 1)), "1.5");
        assert_eq!(written(date(2026, 6, 30)), "1.5");
        assert_eq!(written(date(2026, 7, 1)), "1.6");
    }

    #[test]
    fn each_profile_is_recognised_in_the_resource_it_makes() {
        for profile in Profile::ALL {
            let written = profile.resource(SUMMER_2026);
            assert_eq!(Profile::of(&written), Some(*profile));
            assert!(written.to_json().contains(profile.name()));
        }
    }
}
