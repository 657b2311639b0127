//! The groups of professions that the Fachdienst tells apart.

/// What a token's `professionOID` entitles to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// An insured person.
    Patient,
    /// A practice, hospital or rehabilitation clinic.
    Prescriber,
    /// A public or hospital pharmacy.
    Pharmacy,
    Insurer,
    /// The contact point for other EU countries.
    Ncpeh,
    /// Everyone else, such as the holder of an HBA.
    Other,
}

impl Role {
    pub(crate) fn of(profession_oid: &str) -> Self {
        match profession_oid.strip_prefix("1.2.276.0.76.4.") {
            Some("49") => Self::Patient,
            Some("50" | "51" | "52" | "53" | "257") => Self::Prescriber,
            Some("54" | "55") => Self::Pharmacy,
            Some("59") => Self::Insurer,
            Some("292") => Self::Ncpeh,
            _ => Self::Other,
        }
    }

    /// Who has the role, for a finding.
    pub(crate) fn holder(self) -> &'static str {
        match self {
            Self::Patient => "an insured person",
            Self::Prescriber => "a practice or hospital",
            Self::Pharmacy => "a pharmacy",
            Self::Insurer => "an insurer",
            Self::Ncpeh => "the EU contact point",
            Self::Other => "neither a patient nor an institution that takes part",
        }
    }

    /// The value of the outer header `X-erp-user`, where the documentation names one.
    pub(crate) fn routing_letter(self) -> Option<&'static str> {
        match self {
            Self::Patient => Some("v"),
            Self::Prescriber | Self::Pharmacy => Some("l"),
            Self::Insurer => Some("k"),
            Self::Ncpeh | Self::Other => None,
        }
    }
}
