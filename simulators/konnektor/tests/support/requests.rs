//! The operations' elements.

use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;

pub const DOCUMENT: &str = "<Bundle>Grüße</Bundle>";
pub const COMFORT_CONTEXT: &str = "Mandant1/myPVS/WP1/3f2b8c1e-7a4d-4e9b-9c55-0d6e1f2a3b4c";

pub fn leaf(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>")
}

/// An operation whose context comes first.
pub fn operation(name: &str, rest: &str) -> String {
    leaf(name, &format!("{{context}}{rest}"))
}

/// An operation that starts with a handle and the context.
pub fn on_card(name: &str, card: &str, rest: &str) -> String {
    leaf(name, &format!("{}{{context}}{rest}", handle(card)))
}

pub fn handle(card: &str) -> String {
    leaf("CONN:CardHandle", card)
}

pub fn get_cards(filter: &str) -> String {
    operation("EVT:GetCards", filter)
}

/// `name` is `VerifyPin`, `GetPinStatus`, `ChangePin` or `UnblockPin`.
pub fn pin(name: &str, card: &str, pin: &str) -> String {
    operation(
        &format!("CARD:{name}"),
        &(handle(card) + &leaf("CARDCMN:PinTyp", pin)),
    )
}

/// `UnblockPin` with `SetNewPin`.
pub fn unblock_with_new_pin(card: &str, name: &str) -> String {
    let set = leaf("CARD:SetNewPin", "true") + "</CARD:UnblockPin>";
    pin("UnblockPin", card, name).replace("</CARD:UnblockPin>", &set)
}

pub fn slot(terminal: &str, slot: &str) -> String {
    leaf(
        "CTS:Slot",
        &(leaf("CARDCMN:CtId", terminal) + &leaf("CARDCMN:SlotId", slot)),
    )
}

pub fn request_card(terminal: &str, card_type: &str, seconds: &str) -> String {
    let rest = [
        slot(terminal, "1"),
        optional("CARDCMN:CardType", card_type),
        leaf("CTS:DisplayMsg", "Karte stecken"),
        optional("CTS:TimeOut", seconds),
    ];
    operation("CTS:RequestCard", &rest.concat())
}

pub fn read_certificates(card: &str, references: &[&str], crypt: &str) -> String {
    let references: String = references
        .iter()
        .map(|each| leaf("CERT:CertRef", each))
        .collect();
    on_card(
        "CERT:ReadCardCertificate",
        card,
        &(leaf("CERT:CertRefList", &references) + &optional("CERT:Crypt", crypt)),
    )
}

pub fn verify_certificate(der: &[u8], time: &str) -> String {
    let certificate = leaf("CERTCMN:X509Certificate", &base64(der));
    operation(
        "CERT:VerifyCertificate",
        &(certificate + &optional("CERT:VerificationTime", time)),
    )
}

pub fn authenticate(card: &str, hash: &[u8], signature_type: &str, scheme: &str) -> String {
    let inputs =
        optional("dss:SignatureType", signature_type) + &optional("SIG74:SignatureSchemes", scheme);
    let data = leaf("SIG74:BinaryString", &leaf("dss:Base64Data", &base64(hash)));
    on_card(
        "SIG74:ExternalAuthenticate",
        card,
        &(optional("SIG74:OptionalInputs", &inputs) + &data),
    )
}

/// Signs `count` copies of [`DOCUMENT`] as E-Rezept clients do.
pub fn sign(card: &str, job: &str, count: usize) -> String {
    let request = |index| {
        format!(
            "<SIG:SignRequest RequestID='r{index}'><SIG:OptionalInputs><dss:SignatureType>{}</dss:SignatureType>\
             <SIG:IncludeEContent>true</SIG:IncludeEContent></SIG:OptionalInputs>\
             <SIG:Document ID='d{index}' ShortText='E-Rezept'>\
             <dss:Base64Data MimeType='text/plain; charset=utf-8'>{}</dss:Base64Data></SIG:Document>\
             <SIG:IncludeRevocationInfo>true</SIG:IncludeRevocationInfo></SIG:SignRequest>",
            ns::SIGNATURE_CMS,
            base64(DOCUMENT),
        )
    };
    let requests: String = (0..count).map(request).collect();
    let (card, job) = (handle(card), optional("SIG:JobNumber", job));
    leaf(
        "SIG:SignDocument",
        &format!(
            "{card}<SIG:Crypt>RSA_ECC</SIG:Crypt>{{context}}<SIG:TvMode>NONE</SIG:TvMode>{job}{requests}"
        ),
    )
}

/// A SignDocument request with a `SignaturePlacement`.
pub fn with_placement(request: &str) -> String {
    let placement = "<dss:SignaturePlacement><dss:XPathFirstChildOf>/*</dss:XPathFirstChildOf></dss:SignaturePlacement>";
    request.replace(
        "</SIG:OptionalInputs>",
        &format!("{placement}</SIG:OptionalInputs>"),
    )
}

/// Asks for a report and for revocation information.
pub fn verify_document(signature: &[u8], detached: &str) -> String {
    let inputs = leaf(
        "SIG:OptionalInputs",
        &leaf("vr:ReturnVerificationReport", ""),
    );
    let document = optional(
        "SIG:Document",
        &optional("dss:Base64Data", &base64(detached)),
    );
    let signature = optional(
        "dss:SignatureObject",
        &optional("dss:Base64Signature", &base64(signature)),
    );
    operation(
        "SIG:VerifyDocument",
        &[
            inputs,
            document,
            signature,
            leaf("SIG:IncludeRevocationInfo", "true"),
        ]
        .concat(),
    )
}

pub fn read_vsd(egk: &str, own: &str, online: bool) -> String {
    let fields = [
        ("EhcHandle", egk),
        ("HpcHandle", own),
        ("PerformOnlineCheck", &online.to_string()),
        ("ReadOnlineReceipt", "1"),
    ];
    leaf(
        "VSD:ReadVSD",
        &(fields
            .map(|(name, value)| leaf(&format!("VSD:{name}"), value))
            .concat()
            + "{context}"),
    )
}

pub fn subscribe(event_to: &str, topic: &str, filter: &str) -> String {
    let fields = [
        leaf("EVT:EventTo", event_to),
        leaf("EVT:Topic", topic),
        optional("EVT:Filter", filter),
    ];
    operation("EVT:Subscribe", &leaf("EVT:Subscription", &fields.concat()))
}

/// `name` is `Unsubscribe`, `RenewSubscriptions` or `GetSubscription`.
pub fn on_subscriptions(name: &str, ids: &[&str]) -> String {
    let ids: String = ids
        .iter()
        .map(|id| leaf("EVT:SubscriptionID", id))
        .collect();
    operation(&format!("EVT:{name}"), &ids)
}

/// A request for every operation and every form of its answer, to be sent in order in [`COMFORT_CONTEXT`].
pub fn tour(certificate: &[u8], signature: &[u8]) -> Vec<String> {
    let resource = |selector: &str| operation("EVT:GetResourceInformation", selector);
    let terminal = leaf("CARDCMN:CtId", "CT-8");
    let in_slot = terminal.clone() + &leaf("CARDCMN:SlotId", "1");
    vec![
        get_cards(""),
        get_cards(&(in_slot.clone() + &leaf("CARDCMN:CardType", "EGK"))),
        "<EVT:GetCardTerminals mandant-wide='true'>{context}</EVT:GetCardTerminals>".to_owned(),
        resource(""),
        resource(&terminal),
        resource(&in_slot),
        resource(&(leaf("CARDCMN:Iccsn", "80276883119900000006") + &handle("hba_1"))),
        subscribe("cetp://127.0.0.1:9", "CT", "//Key"),
        on_subscriptions("GetSubscription", &[]),
        operation("EVT:Unsubscribe", &leaf("EVT:EventTo", "cetp://127.0.0.1:9")),
        pin("GetPinStatus", "hba_1", "PIN.QES"),
        pin("VerifyPin", "smc-b_1", "PIN.SMC"),
        pin("ChangePin", "smc-b_1", "PIN.SMC"),
        unblock_with_new_pin("smc-b_1", "PIN.SMC"),
        request_card("CT-8", "EGK", "0"),
        operation("CTS:EjectCard", &slot("CT-8", "2")),
        operation("CTS:EjectCard", &(handle("egk_3") + &leaf("CTS:TimeOut", "5000"))),
        read_certificates("hba_1", &["C.AUT", "C.QES"], "ECC"),
        verify_certificate(certificate, "2026-01-01T00:00:00Z"),
        operation("CERT:CheckCertificateExpiration", &leaf("CERT:Crypt", "ECC")),
        authenticate("smc-b_1", &[1; 32], ns::SIGNATURE_ECDSA, "RSASSA-PSS"),
        operation("SIG:GetJobNumber", ""),
        sign("smc-b_2", "AAA-001", 1).replace("SIG:", "SIG74:"),
        verify_document(signature, "").replace("SIG:", "SIG74:"),
        verify_document(signature, DOCUMENT).replace(
            "</SIG:OptionalInputs>",
            "<SIG:UseVerificationTime><dss:SpecificTime>2027-01-05T10:00:00Z</dss:SpecificTime></SIG:UseVerificationTime></SIG:OptionalInputs>",
        ),
        on_card("SIG:ActivateComfortSignature", "hba_1", ""),
        sign("hba_1", "AAA-002", 2),
        on_card("SIG:GetSignatureMode", "hba_1", ""),
        leaf("SIG:DeactivateComfortSignature", &handle("hba_1")),
        read_vsd("egk_1", "smc-b_2", true),
    ]
}

fn optional(name: &str, content: &str) -> String {
    if content.is_empty() {
        String::new()
    } else {
        leaf(name, content)
    }
}
