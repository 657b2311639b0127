//! The operations. Each module has `REQUEST`, the request's schema, and `run`, which returns the answer's envelope.

mod activate_comfort_signature;
mod check_certificate_expiration;
mod deactivate_comfort_signature;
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
mod sign_document;
mod stop_signature;
mod subscribe;
mod unsubscribe;
mod verify_certificate;
mod verify_document;
mod verify_pin;

use std::pin::Pin;

use crate::call::Call;
use crate::directory;
use crate::refusal::Result;
use crate::schema::Element;
use crate::services::{
    AUTH_SIGNATURE, CARD, CERTIFICATE, EVENT, SIGNATURE_7_4, SIGNATURE_7_5, Service, VSD,
};

/// An operation, and the services that have it.
pub(crate) struct Operation {
    pub(crate) name: &'static str,
    pub(crate) services: &'static [&'static Service],
    pub(crate) request: &'static Element,
    pub(crate) run: for<'a> fn(&'a Call<'a>) -> Running<'a>,
}

type Running<'a> = Pin<Box<dyn Future<Output = Result<String>> + Send + 'a>>;

macro_rules! operations {
    ($($module:ident in $($service:ident),+;)*) => {
        /// The operations' names in the journal, by which a fault can be narrowed.
        pub const OPERATIONS: &[&str] = &[directory::NAME, $($module::REQUEST.name),*];

        pub(crate) const ALL: &[Operation] = &[$(Operation {
            name: $module::REQUEST.name,
            services: &[$(&$service),+],
            request: &$module::REQUEST,
            run: |call| Box::pin($module::run(call)),
        }),*];
    };
}

operations! {
    get_cards in EVENT;
    get_card_terminals in EVENT;
    get_resource_information in EVENT;
    subscribe in EVENT;
    unsubscribe in EVENT;
    renew_subscriptions in EVENT;
    get_subscription in EVENT;
    get_pin_status in CARD;
    verify_pin in CARD;
    read_card_certificate in CERTIFICATE;
    verify_certificate in CERTIFICATE;
    check_certificate_expiration in CERTIFICATE;
    external_authenticate in AUTH_SIGNATURE;
    get_job_number in SIGNATURE_7_5, SIGNATURE_7_4;
    sign_document in SIGNATURE_7_5, SIGNATURE_7_4;
    verify_document in SIGNATURE_7_5, SIGNATURE_7_4;
    stop_signature in SIGNATURE_7_5, SIGNATURE_7_4;
    activate_comfort_signature in SIGNATURE_7_5;
    deactivate_comfort_signature in SIGNATURE_7_5;
    get_signature_mode in SIGNATURE_7_5;
    read_vsd in VSD;
}
