//! The Konnektor's services: their versions, namespaces and paths.

use mock_ti_admin_api::KonnektorMake;
use mock_ti_protocol::soap::{Namespace, ns};

use crate::product_type::ProductType;

/// A service in the versions that share one namespace.
#[derive(PartialEq)]
pub(crate) struct Service {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// The newest first: some clients take the first that they find.
    versions: &'static [&'static str],
    /// The versions that product type 6 has besides.
    newer_versions: &'static [&'static str],
    /// The namespace of its messages.
    pub(crate) namespace: Namespace,
    /// The namespace of its WSDL below `http://ws.gematik.de/conn/`, which is what `connector.sds` lists.
    wsdl: &'static str,
    kocobox_path: &'static str,
    rise_path: &'static str,
}

/// The order of `connector.sds`. ere-ps-app loses a VSDService that is listed before SignatureService.
pub(crate) const ALL: [&Service; 8] = [
    &EVENT,
    &CARD,
    &CARD_TERMINAL,
    &CERTIFICATE,
    &AUTH_SIGNATURE,
    &SIGNATURE_7_5,
    &SIGNATURE_7_4,
    &VSD,
];

pub(crate) const EVENT: Service = Service {
    name: "EventService",
    summary: "Karten, Kartenterminals und Ereignisse",
    versions: &["7.2.0"],
    newer_versions: &[],
    namespace: ns::EVT,
    wsdl: "EventService/WSDL/v7.2",
    kocobox_path: "/service/systeminformationservice",
    rise_path: "/webservices/eventservice",
};

pub(crate) const CARD: Service = Service {
    name: "CardService",
    summary: "PINs",
    versions: &["8.1.2", "8.1.1", "8.1.0"],
    // Version 8.2 is not listed, since clients would expect its operations for PoPP.
    newer_versions: &[],
    namespace: ns::CARD,
    wsdl: "CardService/WSDL/v8.1",
    kocobox_path: "/service/cardservice",
    rise_path: "/webservices/cardservice",
};

pub(crate) const CARD_TERMINAL: Service = Service {
    name: "CardTerminalService",
    summary: "Karten anfordern und auswerfen",
    versions: &["1.1.0"],
    newer_versions: &[],
    namespace: ns::CTS,
    wsdl: "CardTerminalService/WSDL/v1.1",
    kocobox_path: "/service/cardterminalservice",
    rise_path: "/webservices/cardterminalservice",
};

pub(crate) const CERTIFICATE: Service = Service {
    name: "CertificateService",
    summary: "Zertifikate lesen und prüfen",
    versions: &["6.0.1", "6.0.0"],
    newer_versions: &["6.0.3", "6.0.2"],
    namespace: ns::CERT,
    wsdl: "CertificateService/WSDL/v6.0",
    kocobox_path: "/service/certificateservice",
    rise_path: "/webservices/certificateservice",
};

pub(crate) const AUTH_SIGNATURE: Service = Service {
    name: "AuthSignatureService",
    summary: "Hashwerte zur Authentisierung signieren",
    versions: &["7.4.1", "7.4.0"],
    newer_versions: &[],
    namespace: ns::SIG_7_4,
    wsdl: "AuthSignatureService/WSDL/v7.4",
    kocobox_path: "/service/authsignatureservice",
    rise_path: "/webservices/authsignatureservice",
};

pub(crate) const SIGNATURE_7_5: Service = Service {
    name: "SignatureService",
    summary: "Dokumente signieren und prüfen",
    versions: &["7.5.6", "7.5.5"],
    newer_versions: &["7.5.7"],
    namespace: ns::SIG_7_5,
    wsdl: "SignatureService/WSDL/v7.5",
    kocobox_path: "/service/v75/signservice",
    rise_path: "/webservices/signatureservice/v7.5",
};

pub(crate) const SIGNATURE_7_4: Service = Service {
    versions: &["7.4.2", "7.4.0"],
    newer_versions: &["7.4.3"],
    namespace: ns::SIG_7_4,
    wsdl: "SignatureService/WSDL/v7.4",
    kocobox_path: "/service/signservice",
    rise_path: "/webservices/signatureservice",
    ..SIGNATURE_7_5
};

pub(crate) const VSD: Service = Service {
    name: "VSDService",
    summary: "Versichertenstammdaten lesen",
    versions: &["5.2.0"],
    newer_versions: &[],
    namespace: ns::VSD,
    wsdl: "vsds/VSDService/v5.2",
    kocobox_path: "/service/fmvsdm",
    rise_path: "/fm/vsdservice",
};

impl Service {
    /// Its versions on a device, the newest first.
    pub(crate) fn versions(&self, product_type: ProductType) -> Vec<&'static str> {
        match product_type {
            ProductType::Five => self.versions.to_vec(),
            ProductType::Six => [self.newer_versions, self.versions].concat(),
        }
    }

    /// The namespaces in which a device takes its requests.
    pub(crate) fn namespaces(
        &self,
        product_type: ProductType,
    ) -> impl Iterator<Item = Namespace> + use<> {
        let other = match self.namespace {
            ns::CERT => Some(ns::CERT_AS_PRINTED),
            ns::CARD if product_type == ProductType::Six => Some(ns::CARD_8_2),
            _ => None,
        };
        [self.namespace].into_iter().chain(other)
    }

    /// Where a Konnektor of this make serves it.
    pub(crate) fn path(&self, make: KonnektorMake) -> String {
        match make {
            KonnektorMake::Kocobox => self.kocobox_path.to_owned(),
            KonnektorMake::Rise => self.rise_path.to_owned(),
            _ => format!("/ws/{}", self.name),
        }
    }

    pub(crate) fn target_namespace(&self) -> String {
        format!("http://ws.gematik.de/conn/{}", self.wsdl)
    }
}

/// Whether a path lies where one of the makes, or gematik's Titus, has its services.
pub(crate) fn is_service_path(path: &str) -> bool {
    let roots = ["/ws/", "/service/", "/webservices/", "/fm/", "/soap-api/"];
    roots.iter().any(|root| path.starts_with(root))
}
