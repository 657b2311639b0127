//! The workflow types of the E-Rezept.

use std::fmt;

/// A workflow type: the first three digits of a prescription ID.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Flow {
    /// 160: medicines for the statutorily insured.
    Gkv,
    /// 162: digital health applications, redeemed by the insurer.
    Diga,
    /// 166: teratogenic medicines under § 3a AMVV.
    TRezept,
    /// 169: as 160, but the prescriber assigns the pharmacy.
    GkvDirect,
    /// 200: medicines for the privately insured.
    Pkv,
    /// 209: as 200, but the prescriber assigns the pharmacy.
    PkvDirect,
}

impl Flow {
    /// Every flow, by rising code.
    pub const ALL: [Self; 6] = [
        Self::Gkv,
        Self::Diga,
        Self::TRezept,
        Self::GkvDirect,
        Self::Pkv,
        Self::PkvDirect,
    ];

    /// The flow with this code, such as 160.
    pub fn from_code(code: impl TryInto<u16>) -> Option<Self> {
        let code = code.try_into().ok()?;
        Self::ALL.into_iter().find(|flow| flow.code() == code)
    }

    /// The code, such as 160.
    pub const fn code(self) -> u16 {
        match self {
            Self::Gkv => 160,
            Self::Diga => 162,
            Self::TRezept => 166,
            Self::GkvDirect => 169,
            Self::Pkv => 200,
            Self::PkvDirect => 209,
        }
    }

    /// The code's `display` from workflow version 1.6 on.
    pub const fn display(self) -> &'static str {
        match self {
            Self::Gkv => "Flowtype für Apothekenpflichtige Arzneimittel",
            Self::Diga => "Flowtype für Digitale Gesundheitsanwendungen",
            Self::TRezept => "Flowtype für Arzneimittel nach § 3a AMVV",
            Self::GkvDirect => "Flowtype zur Workflow-Steuerung durch Leistungserbringer",
            Self::Pkv => "Flowtype für Apothekenpflichtige Arzneimittel (PKV)",
            Self::PkvDirect => "Flowtype zur Workflow-Steuerung durch Leistungserbringer (PKV)",
        }
    }

    /// The code's `display` up to workflow version 1.5. Flow 166 came later and has only one.
    pub const fn display_before_1_6(self) -> &'static str {
        match self {
            Self::Gkv => "Muster 16 (Apothekenpflichtige Arzneimittel)",
            Self::Diga => "Muster 16 (Digitale Gesundheitsanwendungen)",
            Self::TRezept => self.display(),
            Self::GkvDirect => "Muster 16 (Direkte Zuweisung)",
            Self::Pkv => "PKV (Apothekenpflichtige Arzneimittel)",
            Self::PkvDirect => "PKV (Direkte Zuweisung)",
        }
    }

    /// Whether the flow is for the privately insured alone (200, 209).
    pub const fn is_private(self) -> bool {
        matches!(self, Self::Pkv | Self::PkvDirect)
    }

    /// Whether its prescriptions of a product can be redeemed in other EU countries (160, 200).
    pub const fn is_for_eu(self) -> bool {
        matches!(self, Self::Gkv | Self::Pkv)
    }

    /// Whether the prescriber assigns the pharmacy, so that the patient gets no access code (169, 209).
    pub const fn is_direct(self) -> bool {
        matches!(self, Self::GkvDirect | Self::PkvDirect)
    }
}

/// Writes the code.
impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code().fmt(f)
    }
}
