//! The host names of the real TI. They are only ever served, never contacted.

use mock_ti_admin_api::Environment::{self, Pu, Ru, RuDev, Tu};
use mock_ti_admin_api::Service::{self, Fachdienst, Idp, Konnektor, Ocsp};

/// A name that selects a service and perhaps an environment.
#[derive(Debug, PartialEq)]
pub struct KnownHost {
    pub name: &'static str,
    pub service: Service,
    pub environment: Option<Environment>,
}

const fn host(name: &'static str, service: Service, environment: Option<Environment>) -> KnownHost {
    KnownHost {
        name,
        service,
        environment,
    }
}

/// Every name that selects a service.
pub const KNOWN_HOSTS: &[KnownHost] = &[
    host("idp.zentral.idp.splitdns.ti-dienste.de", Idp, Some(Pu)),
    host("idp-ref.zentral.idp.splitdns.ti-dienste.de", Idp, Some(Ru)),
    host("idp-test.zentral.idp.splitdns.ti-dienste.de", Idp, Some(Tu)),
    host("idp.app.ti-dienste.de", Idp, Some(Pu)),
    host("idp-ref.app.ti-dienste.de", Idp, Some(Ru)),
    host("idp-test.app.ti-dienste.de", Idp, Some(Tu)),
    host(
        "erp.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(Pu),
    ),
    host(
        "erp-ref.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(Ru),
    ),
    host(
        "erp-dev.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(RuDev),
    ),
    host(
        "erp-test.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(Tu),
    ),
    host("erp.app.ti-dienste.de", Fachdienst, Some(Pu)),
    host("erp-ref.app.ti-dienste.de", Fachdienst, Some(Ru)),
    host("erp-dev.app.ti-dienste.de", Fachdienst, Some(RuDev)),
    host("erp-test.app.ti-dienste.de", Fachdienst, Some(Tu)),
    host(
        "subscription.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(Pu),
    ),
    host(
        "subscription-ref.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(Ru),
    ),
    host(
        "subscription-dev.zentral.erp.splitdns.ti-dienste.de",
        Fachdienst,
        Some(RuDev),
    ),
    host("download.tsl.ti-dienste.de", Ocsp, Some(Pu)),
    host("download-ref.tsl.ti-dienste.de", Ocsp, Some(Ru)),
    host("download-test.tsl.ti-dienste.de", Ocsp, Some(Tu)),
    host("fhir-directory.vzd.ti-dienste.de", Fachdienst, None),
    host("fhir-directory-ref.vzd.ti-dienste.de", Fachdienst, None),
    host("fhir-directory-test.vzd.ti-dienste.de", Fachdienst, None),
    host("fhir-directory-tu.vzd.ti-dienste.de", Fachdienst, None),
    host("apovzd.app.ti-dienste.de", Fachdienst, None),
    host("konnektor.konlan", Konnektor, None),
    host("idp.erezept-instanz1.titus.ti-dienste.de", Idp, None),
    host("fd.erezept-instanz1.titus.ti-dienste.de", Fachdienst, None),
    host("kon-instanz2.titus.ti-dienste.de", Konnektor, None),
];

impl KnownHost {
    /// The entry for a host name, in any case and with or without the root's dot.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = name.trim_end_matches('.');
        KNOWN_HOSTS
            .iter()
            .find(|host| host.name.eq_ignore_ascii_case(name))
    }
}
