//! The operations. Each module has `REQUEST`, the request's schema, and `run`, which returns the answer's envelope.

mod activate_comfort_signature;
mod change_pin;
mod check_certificate_expiration;
mod deactivate_comfort_signature;
mod eject_card;
mod external_authenticate;
mod get_card_terminals;
mod get_cards;
mod get_job_number;
mod get_pin_status;
mod get_resource_information;
mod get_signature_mode;
mod get_subscription;
mod read_card_certificate;
mod read_vsd;
mod renew_subscriptions;
mod request_card;
mod sign_document;
mod stop_signature;
mod subscribe;
mod unblock_pin;
mod unsubscribe;
mod verify_certificate;
mod verify_document;
mod verify_pin;

use mock_ti_admin_api::Operation;
use mock_ti_runtime::{Listing, Running};

use crate::call::Call;
use crate::refusal::Result;
use crate::schema::Element;
use crate::services::{
    AUTH_SIGNATURE, CARD, CARD_TERMINAL, CERTIFICATE, EVENT, SIGNATURE_7_4, SIGNATURE_7_5, Service,
    VSD,
};

/// An operation, and the services that have it.
pub(crate) struct Route {
    pub(crate) operation: Operation,
    pub(crate) services: &'static [&'static Service],
    pub(crate) request: &'static Element,
    pub(crate) run: for<'a> fn(&'a Call<'a>) -> Running<'a, Result<String>>,
}

macro_rules! operations {
    ($($operation:ident $module:ident in $($service:ident),+;)*) => {
        pub(crate) const ALL: &[Route] = &[$(Route {
            operation: Operation::$operation,
            services: &[$(&$service),+],
            request: &$module::REQUEST,
            run: |call| Box::pin($module::run(call)),
        }),*];
    };
}

operations! {
    GetCards get_cards in EVENT;
    GetCardTerminals get_card_terminals in EVENT;
    GetResourceInformation get_resource_information in EVENT;
    Subscribe subscribe in EVENT;
    Unsubscribe unsubscribe in EVENT;
    RenewSubscriptions renew_subscriptions in EVENT;
    GetSubscription get_subscription in EVENT;
    GetPinStatus get_pin_status in CARD;
    VerifyPin verify_pin in CARD;
    ChangePin change_pin in CARD;
    UnblockPin unblock_pin in CARD;
    RequestCard request_card in CARD_TERMINAL;
    EjectCard eject_card in CARD_TERMINAL;
    ReadCardCertificate read_card_certificate in CERTIFICATE;
    VerifyCertificate verify_certificate in CERTIFICATE;
    CheckCertificateExpiration check_certificate_expiration in CERTIFICATE;
    ExternalAuthenticate external_authenticate in AUTH_SIGNATURE;
    GetJobNumber get_job_number in SIGNATURE_7_5, SIGNATURE_7_4;
    SignDocument sign_document in SIGNATURE_7_5, SIGNATURE_7_4;
    VerifyDocument verify_document in SIGNATURE_7_5, SIGNATURE_7_4;
    StopSignature stop_signature in SIGNATURE_7_5, SIGNATURE_7_4;
    ActivateComfortSignature activate_comfort_signature in SIGNATURE_7_5;
    DeactivateComfortSignature deactivate_comfort_signature in SIGNATURE_7_5;
    GetSignatureMode get_signature_mode in SIGNATURE_7_5;
    ReadVsd read_vsd in VSD;
}

/// Operations of real devices that are not simulated, by service.
pub(crate) const LEFT_OUT: &[(&str, &[&str])] = &[
    ("CardService/v8.1", &["EnablePin", "DisablePin"]),
    (
        "CardService/v8.2",
        &["StartCardSession", "SecureSendAPDU", "StopCardSession"],
    ),
    (
        "EncryptionService/v6.1",
        &["EncryptDocument", "DecryptDocument"],
    ),
    ("KVKService", &["ReadKVK"]),
    ("NFDService", &["ReadNFD", "WriteNFD", "EraseNFD"]),
    ("DPEService", &["ReadDPE", "WriteDPE", "EraseDPE"]),
    ("AMTSService", &["ReadMP", "WriteMP"]),
];

/// How the namespaces start of services that are left out as a whole: the ePA's, and those of [`LEFT_OUT`].
pub(crate) const LEFT_OUT_NAMESPACES: &[&str] = &[
    "http://ws.gematik.de/conn/phrs/",
    "urn:ihe:iti:",
    "urn:oasis:names:tc:ebxml-regrep:",
    "http://ws.gematik.de/conn/nfds/",
    "http://ws.gematik.de/conn/amts/",
    "http://ws.gematik.de/conn/EncryptionService/",
    "http://ws.gematik.de/conn/vsds/KvkService/",
];

pub(crate) fn listings() -> Vec<Listing> {
    let directory = Listing::served("GET /connector.sds".to_owned(), Operation::ConnectorSds, "");
    let served = ALL.iter().flat_map(|route| {
        route.services.iter().map(|service| {
            let namespace =
                (service.namespace.uri).trim_start_matches("http://ws.gematik.de/conn/");
            Listing::served(
                format!("{namespace} {}", route.operation),
                route.operation,
                "",
            )
        })
    });
    let left_out = LEFT_OUT.iter().flat_map(|(service, names)| {
        (names.iter()).map(move |name| Listing::left_out(format!("{service} {name}"), ""))
    });
    [directory]
        .into_iter()
        .chain(served)
        .chain(left_out)
        .collect()
}
