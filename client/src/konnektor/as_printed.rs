//! The two calls of a login in the form that gematik's authentisieren.adoc prints. Neither names a kind of key.

use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::{Node, Writer};

use super::certificates::certificate_in;
use super::signatures::EXTERNAL_AUTHENTICATE;
use super::{CardInfo, Konnektor, Operation, bytes};
use crate::Result;

const READ_CARD_CERTIFICATE: Operation = Operation {
    service: "CertificateService",
    namespace: ns::CERT_AS_PRINTED,
    name: "ReadCardCertificate",
};

impl Konnektor {
    pub(crate) async fn read_certificate_as_printed(&self, card: &CardInfo) -> Result<Certificate> {
        let content = |xml: &mut Writer| self.write_certificate_request(xml, card, "C.AUT");
        self.call(READ_CARD_CERTIFICATE, content, certificate_in)
            .await
    }

    pub(crate) async fn authenticate_as_printed(
        &self,
        card: &CardInfo,
        hash: &[u8],
    ) -> Result<Vec<u8>> {
        let content = |xml: &mut Writer| {
            self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
            xml.element("SIG:BinaryString", |xml| {
                xml.leaf("dss:Base64Data", base64(hash));
            });
        };
        let read = |answer: Node<'_, '_>| bytes(answer, "Base64Signature");
        self.call(EXTERNAL_AUTHENTICATE, content, read).await
    }
}
