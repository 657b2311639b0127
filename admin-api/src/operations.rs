//! The operations: their names in the journal, in faults and in queries.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use mock_ti_text::{did_you_mean, quote};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

macro_rules! operations {
    ($($(#[$doc:meta])* $group:ident { $($name:ident $id:literal)* })*) => {
        /// What a request asks for.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Operation {
            $($(#[doc = concat!("`", $id, "`")] $name,)*)*
        }

        impl Operation {
            /// Every operation.
            pub const ALL: &[Self] = &[$($(Self::$name,)*)*];
            $($(#[$doc])* pub const $group: &[Self] = &[$(Self::$name),*];)*

            /// The name in the journal.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $($(Self::$name => $id,)*)*
                }
            }
        }
    };
}

operations! {
    /// The IDP's.
    IDP {
        Discovery "discovery"
        Keys "keys"
        Challenge "challenge"
        SignedChallenge "signed-challenge"
        Sso "sso"
        Token "token"
        RegisterPairing "register-pairing"
        ListPairings "list-pairings"
        DeletePairing "delete-pairing"
        DeviceLogin "device-login"
        InsurerList "insurer-list"
        FederationStart "federation-start"
        InsurerLogin "insurer-login"
        InsurerLogo "insurer-logo"
        FederationFinish "federation-finish"
    }
    /// The Konnektor's.
    KONNEKTOR {
        ConnectorSds "connector.sds"
        GetCards "GetCards"
        GetCardTerminals "GetCardTerminals"
        GetResourceInformation "GetResourceInformation"
        Subscribe "Subscribe"
        Unsubscribe "Unsubscribe"
        RenewSubscriptions "RenewSubscriptions"
        GetSubscription "GetSubscription"
        GetPinStatus "GetPinStatus"
        VerifyPin "VerifyPin"
        ChangePin "ChangePin"
        UnblockPin "UnblockPin"
        RequestCard "RequestCard"
        EjectCard "EjectCard"
        ReadCardCertificate "ReadCardCertificate"
        VerifyCertificate "VerifyCertificate"
        CheckCertificateExpiration "CheckCertificateExpiration"
        ExternalAuthenticate "ExternalAuthenticate"
        GetJobNumber "GetJobNumber"
        SignDocument "SignDocument"
        VerifyDocument "VerifyDocument"
        StopSignature "StopSignature"
        ActivateComfortSignature "ActivateComfortSignature"
        DeactivateComfortSignature "DeactivateComfortSignature"
        GetSignatureMode "GetSignatureMode"
        ReadVsd "ReadVSD"
    }
    /// The Fachdienst's, outside the VAU.
    FACHDIENST {
        Vau "VAU"
        VauCertificate "VAUCertificate"
        VauCertificateOcspResponse "VAUCertificateOCSPResponse"
        PkiCertificates "PKICertificates"
        OcspResponse "OCSPResponse"
        OcspForwarder "ocspf"
        CertList "CertList"
        OcspList "OCSPList"
        Tsl "TSL.xml"
        TslHash "TSL.sha2"
        Random "Random"
        Probe "probe"
    }
    /// The Fachdienst's, inside the VAU.
    IN_VAU {
        Create "$create"
        Activate "$activate"
        Accept "$accept"
        Reject "$reject"
        Dispense "$dispense"
        Close "$close"
        Abort "$abort"
        ListTasks "GET /Task"
        ReadTask "GET /Task/{id}"
        ListDispenses "GET /MedicationDispense"
        ListAuditEvents "GET /AuditEvent"
        ReadAuditEvent "GET /AuditEvent/{id}"
        ListCommunications "GET /Communication"
        CreateCommunication "POST /Communication"
        ReadCommunication "GET /Communication/{id}"
        DeleteCommunication "DELETE /Communication/{id}"
        Metadata "GET /metadata"
        Device "GET /Device"
        CreateSubscription "POST /Subscription"
        ListConsents "GET /Consent"
        CreateConsent "POST /Consent"
        DeleteConsent "DELETE /Consent"
        ListChargeItems "GET /ChargeItem"
        CreateChargeItem "POST /ChargeItem"
        ReadChargeItem "GET /ChargeItem/{id}"
        ReplaceChargeItem "PUT /ChargeItem/{id}"
        PatchChargeItem "PATCH /ChargeItem/{id}"
        DeleteChargeItem "DELETE /ChargeItem/{id}"
        ListPushers "GET /pushers/v1"
        SetPusher "POST /pushers/v1/set"
        ListChannels "GET /channels/v1"
        ReadChannels "GET /channels/v1/{id}"
        SetChannels "POST /channels/v1/{id}"
        GrantEuAccess "$grant-eu-access-permission"
        ReadEuAccess "$read-eu-access-permission"
        RevokeEuAccess "$revoke-eu-access-permission"
        PatchTask "PATCH /Task/{id}"
        GetEuPrescriptions "$get-eu-prescriptions"
        EuClose "$eu-close"
    }
    /// The OCSP responder's.
    RESPONDER {
        Ocsp "ocsp"
    }
    /// The download point's.
    DOWNLOADS {
        TrustList "trust-list"
    }
    /// The journal's names for requests that the general faults do not strike.
    OTHER {
        SubscriptionSocket "subscription-socket"
        FastTrack "fast-track"
        PushNotification "push-notification"
        Directory "directory"
        Redirect "redirect"
        Handshake "handshake"
        Http "http"
        Unknown "unknown"
    }
}

impl Operation {
    /// Whether `other` is this operation, or one that it stands for: `VAU` stands for all inside the VAU.
    pub fn covers(self, other: Self) -> bool {
        self == other || (self == Self::Vau && Self::IN_VAU.contains(&other))
    }

    /// The names in backticks, joined with "or".
    pub fn list(operations: &[Self]) -> String {
        let names: Vec<_> = operations.iter().map(|it| format!("`{it}`")).collect();
        names.join(" or ")
    }
}

impl AsRef<str> for Operation {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl FromStr for Operation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = || Self::ALL.iter().copied();
        all().find(|it| it.as_str() == text).ok_or_else(|| {
            let hint = did_you_mean(text, all().map(Self::as_str));
            format!("There is no operation {}.{hint}", quote(text))
        })
    }
}

impl Serialize for Operation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Operation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        name.parse().map_err(serde::de::Error::custom)
    }
}

impl JsonSchema for Operation {
    fn schema_name() -> Cow<'static, str> {
        "Operation".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "enum": Self::ALL})
    }
}
