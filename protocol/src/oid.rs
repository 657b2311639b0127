//! The object identifiers of the TI: roles, certificate types and the attributes of names.

pub use der::asn1::ObjectIdentifier;

macro_rules! identifiers {
    ($($(#[$doc:meta])+ $name:ident = $dotted:literal;)+) => {
        $($(#[$doc])+ pub const $name: ObjectIdentifier = ObjectIdentifier::new_unwrap($dotted);)+
    };
}

// Roles, as the Admission extension carries them.
identifiers! {
    /// A doctor.
    ARZT = "1.2.276.0.76.4.30";
    /// A dentist.
    ZAHNARZT = "1.2.276.0.76.4.31";
    /// A pharmacist.
    APOTHEKER = "1.2.276.0.76.4.32";
    /// A psychotherapist.
    PSYCHOTHERAPEUT = "1.2.276.0.76.4.45";
    /// A psychological psychotherapist.
    PSYCHOLOGISCHER_PSYCHOTHERAPEUT = "1.2.276.0.76.4.46";
    /// A psychotherapist for children and adolescents.
    KINDER_PSYCHOTHERAPEUT = "1.2.276.0.76.4.47";
    /// An insured person.
    VERSICHERTER = "1.2.276.0.76.4.49";
    /// A doctor's practice.
    PRAXIS_ARZT = "1.2.276.0.76.4.50";
    /// A dental practice.
    ZAHNARZTPRAXIS = "1.2.276.0.76.4.51";
    /// A psychotherapist's practice.
    PRAXIS_PSYCHOTHERAPEUT = "1.2.276.0.76.4.52";
    /// A hospital.
    KRANKENHAUS = "1.2.276.0.76.4.53";
    /// A public pharmacy.
    OEFFENTLICHE_APOTHEKE = "1.2.276.0.76.4.54";
    /// A hospital pharmacy.
    KRANKENHAUSAPOTHEKE = "1.2.276.0.76.4.55";
    /// A pharmacy of the armed forces.
    BUNDESWEHRAPOTHEKE = "1.2.276.0.76.4.56";
    /// An insurer.
    KOSTENTRAEGER = "1.2.276.0.76.4.59";
    /// A Konnektor.
    KONNEKTOR = "1.2.276.0.76.4.103";
    /// A preventive care or rehabilitation clinic.
    VORSORGE_REHA = "1.2.276.0.76.4.257";
    /// The Fachdienst's VAU.
    ERP_VAU = "1.2.276.0.76.4.258";
    /// The Fachdienst, as the signer of receipts.
    EREZEPT = "1.2.276.0.76.4.259";
    /// The IDP.
    IDP = "1.2.276.0.76.4.260";
    /// The national contact point for cross-border access.
    NCPEH = "1.2.276.0.76.4.292";
}

// Certificate policies. Most of them name the certificate's type.
identifiers! {
    /// gematik's general policy.
    GEMATIK_POLICY = "1.2.276.0.76.4.163";
    /// The general policy of the HBA.
    HBA_POLICY = "1.2.276.0.76.4.145";
    /// C.CH.AUT, with which an eGK logs in.
    EGK_AUT = "1.2.276.0.76.4.70";
    /// C.HP.QES, with which an HBA signs.
    HBA_QES = "1.2.276.0.76.4.72";
    /// C.HP.ENC.
    HBA_ENC = "1.2.276.0.76.4.74";
    /// C.HP.AUT, with which an HBA logs in.
    HBA_AUT = "1.2.276.0.76.4.75";
    /// C.HCI.ENC.
    SMCB_ENC = "1.2.276.0.76.4.76";
    /// C.HCI.AUT, with which an SMC-B logs in.
    SMCB_AUT = "1.2.276.0.76.4.77";
    /// C.HCI.OSIG, with which an SMC-B signs.
    SMCB_OSIG = "1.2.276.0.76.4.78";
    /// C.AK.AUT, a Konnektor's own identity.
    AK_AUT = "1.2.276.0.76.4.79";
    /// C.FD.TLS-S.
    FD_TLS_S = "1.2.276.0.76.4.169";
    /// The signer of the trust list.
    TSL_SIGNER = "1.2.276.0.76.4.176";
    /// C.FD.ENC, the type of the VAU certificate.
    FD_ENC = "1.2.276.0.76.4.202";
    /// C.FD.SIG, the type of the IDP's certificates.
    FD_SIG = "1.2.276.0.76.4.203";
    /// C.FD.OSIG, with which receipts are signed.
    FD_OSIG = "1.2.276.0.76.4.283";
}

// Attributes of names.
identifiers! {
    /// `CN`.
    COMMON_NAME = "2.5.4.3";
    /// `SN`.
    SURNAME = "2.5.4.4";
    /// `serialNumber`.
    SERIAL_NUMBER = "2.5.4.5";
    /// `C`.
    COUNTRY = "2.5.4.6";
    /// `L`.
    LOCALITY = "2.5.4.7";
    /// `street`.
    STREET = "2.5.4.9";
    /// `O`.
    ORGANIZATION = "2.5.4.10";
    /// `OU`.
    ORGANIZATIONAL_UNIT = "2.5.4.11";
    /// `title`.
    TITLE = "2.5.4.12";
    /// `postalCode`.
    POSTAL_CODE = "2.5.4.17";
    /// `GN`.
    GIVEN_NAME = "2.5.4.42";
}

// Extensions and extended key usages.
identifiers! {
    /// The Admission extension.
    ADMISSION = "1.3.36.8.3.3";
    /// A key that authenticates a TLS server.
    SERVER_AUTH = "1.3.6.1.5.5.7.3.1";
    /// A key that authenticates a client.
    CLIENT_AUTH = "1.3.6.1.5.5.7.3.2";
    /// A key that protects mail.
    EMAIL_PROTECTION = "1.3.6.1.5.5.7.3.4";
    /// A key that signs OCSP responses for its CA.
    OCSP_SIGNING = "1.3.6.1.5.5.7.3.9";
    /// A key that signs trust lists.
    TSL_SIGNING = "0.4.0.2231.3.0";
}

/// The text that stands beside `role` in a certificate, if the role is one of those above.
pub fn role_name(role: ObjectIdentifier) -> Option<&'static str> {
    Some(match role {
        ARZT => "Ärztin/Arzt",
        ZAHNARZT => "Zahnärztin/Zahnarzt",
        APOTHEKER => "Apotheker/-in",
        PSYCHOTHERAPEUT => "Psychotherapeut/-in",
        PSYCHOLOGISCHER_PSYCHOTHERAPEUT => "Psychologische/-r Psychotherapeut/-in",
        KINDER_PSYCHOTHERAPEUT => "Kinder- und Jugendlichenpsychotherapeut/-in",
        VERSICHERTER => "Versicherte/-r",
        PRAXIS_ARZT => "Betriebsstätte Arzt",
        ZAHNARZTPRAXIS => "Zahnarztpraxis",
        PRAXIS_PSYCHOTHERAPEUT => "Betriebsstätte Psychotherapeut",
        KRANKENHAUS => "Krankenhaus",
        OEFFENTLICHE_APOTHEKE => "Öffentliche Apotheke",
        KRANKENHAUSAPOTHEKE => "Krankenhausapotheke",
        BUNDESWEHRAPOTHEKE => "Bundeswehrapotheke",
        KOSTENTRAEGER => "Betriebsstätte Kostenträger",
        KONNEKTOR => "Anwendungskonnektor",
        VORSORGE_REHA => "Betriebsstätte Vorsorge- und Rehabilitation",
        ERP_VAU => "E-Rezept vertrauenswürdige Ausführungsumgebung",
        EREZEPT => "E-Rezept",
        IDP => "IDP-Dienst",
        NCPEH => "NCPeH Fachdienst",
        _ => return None,
    })
}
