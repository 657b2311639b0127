//! The Admission extension of Common PKI, which carries the holder's role and Telematik-ID.

use der::asn1::{Any, ObjectIdentifier, OctetString, PrintableString, Utf8StringRef};
use der::{Decode, Sequence};
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::name::Name;

use super::{extension, name};
use crate::oid;

/// The first profession of the first admission. The TI reads no other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Admission {
    /// The roles in words.
    pub profession_items: Vec<String>,
    /// The roles. A few cards have two.
    pub profession_oids: Vec<ObjectIdentifier>,
    /// The Telematik-ID. Services and eGKs have none.
    pub registration_number: Option<String>,
}

impl Admission {
    /// One role, with its official text, or with its digits if it has none.
    pub fn of_role(role: ObjectIdentifier, telematik_id: Option<&str>) -> Self {
        let item = oid::role_name(role).map_or_else(|| role.to_string(), str::to_owned);
        Self {
            profession_items: vec![item],
            profession_oids: vec![role],
            registration_number: telematik_id.map(str::to_owned),
        }
    }

    /// The extension. Fails if the registration number is no PrintableString.
    pub fn to_extension(&self, authority: Option<Name>) -> der::Result<Extension> {
        let items = self.profession_items.iter();
        let number = self.registration_number.as_deref();
        let profession = ProfessionInfo {
            naming_authority: None,
            items: items
                .map(|item| Any::encode_from(&Utf8StringRef::new(item)?))
                .collect::<der::Result<_>>()?,
            oids: Some(self.profession_oids.clone()),
            registration_number: number.map(PrintableString::new).transpose()?,
            additional_info: None,
        };
        let syntax = AdmissionSyntax {
            authority: authority.map(GeneralName::DirectoryName),
            admissions: vec![Admissions {
                authority: None,
                naming_authority: None,
                professions: vec![profession],
            }],
        };
        extension(oid::ADMISSION, &syntax)
    }

    pub(super) fn from_der(der: &[u8]) -> Option<Self> {
        let admissions = AdmissionSyntax::from_der(der).ok()?.admissions;
        let professions = admissions.into_iter().next()?.professions;
        let first = professions.into_iter().next()?;
        Some(Self {
            profession_items: first.items.iter().filter_map(name::text).collect(),
            profession_oids: first.oids.unwrap_or_default(),
            registration_number: first.registration_number.map(|number| number.to_string()),
        })
    }
}

#[derive(Sequence)]
struct AdmissionSyntax {
    authority: Option<GeneralName>,
    admissions: Vec<Admissions>,
}

#[derive(Sequence)]
struct Admissions {
    #[asn1(context_specific = "0", optional = "true")]
    authority: Option<Any>,
    #[asn1(context_specific = "1", optional = "true")]
    naming_authority: Option<Any>,
    professions: Vec<ProfessionInfo>,
}

#[derive(Sequence)]
struct ProfessionInfo {
    #[asn1(context_specific = "0", optional = "true")]
    naming_authority: Option<Any>,
    items: Vec<Any>,
    oids: Option<Vec<ObjectIdentifier>>,
    registration_number: Option<PrintableString>,
    additional_info: Option<OctetString>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_idp_and_egk_roles_are_encoded_as_in_real_certificates() {
        for (role, known) in [
            (
                oid::IDP,
                "30223020301e301c301a300c0c0a4944502d4469656e7374300a06082a8214004c048204",
            ),
            (
                oid::VERSICHERTER,
                "302530233021301f301d30100c0e56657273696368657274652f2d72300906072a8214004c0431",
            ),
        ] {
            let admission = Admission::of_role(role, None);
            let value = admission.to_extension(None).unwrap().extn_value;
            assert_eq!(hex::encode(value.as_bytes()), known);
            assert_eq!(Admission::from_der(value.as_bytes()), Some(admission));
        }
    }

    #[test]
    fn a_telematik_id_is_read_past_the_authority() {
        let admission = Admission::of_role(oid::ARZT, Some("1-1-ARZT"));
        let authority = name::name([[(oid::COUNTRY, "DE")]]).unwrap();

        let value = admission.to_extension(Some(authority)).unwrap().extn_value;

        assert_eq!(Admission::from_der(value.as_bytes()), Some(admission));
    }
}
