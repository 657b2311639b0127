//! The client's calls to the Konnektor.

use http::Method;
use mock_ti_protocol::encoding::{base64, from_base64};
use mock_ti_protocol::soap::{self, ns};
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml;

use crate::flaws::Flaw::*;
use crate::practice::Practice;

impl Practice<'_> {
    pub async fn find_card(&self, id: &str) -> Option<String> {
        let card = self.cards.iter().find(|card| card.profile.id == id)?;
        let answer = self
            .soap("EventService", ns::EVT.uri, "GetCards", "{context}")
            .await?;
        let index = texts(&answer, "Iccsn")
            .iter()
            .position(|it| *it == card.profile.iccsn)?;
        Some(texts(&answer, "CardHandle").swap_remove(index))
    }

    /// The user takes four minutes to type the PIN.
    pub async fn unlock(&self, handle: &str) -> Option<()> {
        if !self.has(NoVerifyPin) {
            let content = format!(
                "{{context}}{}<CARDCMN:PinTyp>PIN.SMC</CARDCMN:PinTyp>",
                card(handle)
            );
            self.soap("CardService", ns::CARD.uri, "VerifyPin", &content)
                .await?;
            self.wait("4m").await;
        }
        Some(())
    }

    /// The AUT certificate, and whether the client will sign with ECC.
    pub async fn read_certificate(&self, handle: &str) -> Option<(Certificate, bool)> {
        let read = async |crypt: &str| {
            let content = format!(
                "{}{{context}}<CertRefList><CertRef>C.AUT</CertRef></CertRefList><Crypt>{crypt}</Crypt>",
                card(handle)
            );
            let answer = self
                .soap(
                    "CertificateService",
                    ns::CERT.uri,
                    "ReadCardCertificate",
                    &content,
                )
                .await?;
            Some(Certificate::from_der(&bytes(&answer, "X509Certificate")?).unwrap())
        };
        match read(self.either(OtherKeysCertificate, "RSA", "ECC")).await {
            Some(certificate) => Some((certificate, true)),
            None if self.has(NoFallbackToRsa) => None,
            None => Some((read("RSA").await?, false)),
        }
    }

    pub async fn authenticate(&self, handle: &str, hash: &[u8], is_ecc: bool) -> Option<Vec<u8>> {
        let inputs = if is_ecc {
            format!(
                "<dss:SignatureType>{}</dss:SignatureType>",
                ns::SIGNATURE_ECDSA
            )
        } else {
            let scheme = self.either(Pkcs1, "RSASSA-PKCS1-v1_5", "RSASSA-PSS");
            format!(
                "<dss:SignatureType>{}</dss:SignatureType><SignatureSchemes>{scheme}</SignatureSchemes>",
                ns::SIGNATURE_RSA
            )
        };
        let content = format!(
            "{}{{context}}<OptionalInputs>{inputs}</OptionalInputs>\
             <BinaryString><dss:Base64Data MimeType='application/octet-stream'>{}</dss:Base64Data></BinaryString>",
            card(handle),
            base64(hash),
        );
        let answer = self
            .soap(
                "AuthSignatureService",
                ns::SIG_7_4.uri,
                "ExternalAuthenticate",
                &content,
            )
            .await?;
        bytes(&answer, "Base64Signature")
    }

    pub async fn sign_document(&self, handle: &str, bundle: &str) -> Option<Vec<u8>> {
        let sign = async |operation, content: &str| {
            self.soap("SignatureService", ns::SIG_7_5.uri, operation, content)
                .await
        };
        let job = texts(&sign("GetJobNumber", "{context}").await?, "JobNumber").pop()?;
        let bundle = base64(bundle);
        let document = self.either(
            Base64Xml,
            format!("<CONN:Base64XML>{bundle}</CONN:Base64XML>"),
            format!(
                "<dss:Base64Data MimeType='text/plain; charset=utf-8'>{bundle}</dss:Base64Data>"
            ),
        );
        let content = format!(
            "{}<Crypt>RSA_ECC</Crypt>{{context}}<TvMode>NONE</TvMode><JobNumber>{job}</JobNumber>\
             <SignRequest RequestID='r'><OptionalInputs><dss:SignatureType>{}</dss:SignatureType>\
             <IncludeEContent>{}</IncludeEContent></OptionalInputs><Document ID='d' ShortText='E-Rezept'>{document}</Document>\
             <IncludeRevocationInfo>true</IncludeRevocationInfo></SignRequest>",
            card(handle),
            ns::SIGNATURE_CMS,
            !self.has(Detached),
        );
        bytes(&sign("SignDocument", &content).await?, "Base64Signature")
    }

    /// `{context}` in `content` stands for the call context.
    async fn soap(
        &self,
        service: &str,
        namespace: &str,
        operation: &str,
        content: &str,
    ) -> Option<Vec<u8>> {
        let context = format!(
            "<CCTX:Context><CONN:MandantId>Mandant1</CONN:MandantId><CONN:ClientSystemId>myPVS</CONN:ClientSystemId>\
             <CONN:WorkplaceId>{}</CONN:WorkplaceId>{}</CCTX:Context>",
            self.either(UnknownWorkplace, "Empfang", "WP1"),
            self.either(NoUserId, "", "<CONN:UserId>user1</CONN:UserId>"),
        );
        let prefixes = [ns::CONN, ns::CCTX, ns::CARDCMN, ns::DSS]
            .map(|it| format!(" xmlns:{}='{}'", it.prefix, it.uri));
        let envelope = format!(
            "<Envelope xmlns='{}'><Body><{operation} xmlns='{namespace}'{}>{}</{operation}></Body></Envelope>",
            ns::SOAP.uri,
            prefixes.concat(),
            content.replace("{context}", &context),
        );
        let url = format!(
            "{}/ws/{service}",
            self.either(PlainEndpoint, &self.url, &self.tls_url)
        );
        let action = soap::action(namespace, operation);
        let headers = [
            ("Content-Type", soap::CONTENT_TYPE),
            ("SOAPAction", &action),
        ];
        let answer = self
            .http
            .send(Method::POST, &url, &headers, envelope.into_bytes())
            .await;
        Some(answer.unwrap().ok().ok()?.body)
    }
}

fn card(handle: &str) -> String {
    format!("<CONN:CardHandle>{handle}</CONN:CardHandle>")
}

fn texts(answer: &[u8], name: &str) -> Vec<String> {
    let document = xml::parse(answer).unwrap();
    let found = document
        .descendants()
        .filter(|node| node.has_tag_name(name));
    found.map(xml::text).collect()
}

fn bytes(answer: &[u8], name: &str) -> Option<Vec<u8>> {
    from_base64(texts(answer, name).pop()?).ok()
}
