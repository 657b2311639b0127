//! The declarations that several requests share.

use mock_ti_protocol::soap::ns;

use super::Content::{Sequence, Text, Unchecked};
use super::Value::{
    Any, Base64, Boolean, Form, Length, Name, NonNegativeInteger, OneOf, PositiveInteger, Prefix,
    Token,
};
use super::{Attribute, Element, attribute, imported, own};

pub(crate) const CONTEXT: Element = imported(
    ns::CCTX,
    "Context",
    Sequence(&[
        imported(ns::CONN, "MandantId", Text(Length(0, 64))),
        imported(ns::CONN, "ClientSystemId", Text(Length(0, 64))),
        imported(ns::CONN, "WorkplaceId", Text(Length(0, 64))),
        imported(ns::CONN, "UserId", Text(Length(0, 64))).optional(),
    ]),
);

pub(crate) const MANDANT_WIDE: &[Attribute] = &[attribute("mandant-wide", Boolean)];
pub(crate) const CARD_HANDLE: Element = imported(ns::CONN, "CardHandle", Text(Length(0, 128)));
pub(crate) const CT_ID: Element = imported(ns::CARDCMN, "CtId", Text(Length(1, 64)));
pub(crate) const SLOT_ID: Element = imported(ns::CARDCMN, "SlotId", Text(PositiveInteger));
pub(crate) const SLOT: Element = own("Slot", Sequence(&[CT_ID, SLOT_ID]));
pub(crate) const DISPLAY_MESSAGE: Element = own("DisplayMsg", Text(Length(0, 48))).optional();
pub(crate) const TIME_OUT: Element = own("TimeOut", Text(NonNegativeInteger)).optional();
pub(crate) const CARD_TYPE: Element = imported(
    ns::CARDCMN,
    "CardType",
    Text(OneOf(&[
        "EGK", "HBA-qSig", "HBA", "SMC-B", "HSM-B", "SMC-KT", "KVK", "ZOD_2.0", "UNKNOWN", "HBAx",
        "SM-B",
    ])),
)
.optional();
pub(crate) const PIN_TYPE: Element = imported(ns::CARDCMN, "PinTyp", Text(Length(0, 64)));
pub(crate) const CRYPT: Element = own("Crypt", Text(Token(&["RSA", "ECC"]))).optional();
pub(crate) const SUBSCRIPTION_ID: Element = own("SubscriptionID", Text(Length(0, 64)));
pub(crate) const EVENT_TO: Element = own("EventTo", Text(Prefix("cetp://")));

pub(crate) const JOB_NUMBER: Element = own("JobNumber", Text(Form("AAA-999")));
pub(crate) const SIGNATURE_TYPE: Element = imported(ns::DSS, "SignatureType", Text(Any)).optional();
pub(crate) const INCLUDE_REVOCATION_INFO: Element = own("IncludeRevocationInfo", Text(Boolean));

/// The schema gives it a default, so it may be empty.
pub(crate) const TV_MODE: Element = own(
    "TvMode",
    Text(OneOf(&["NONE", "UNCONFIRMED", "CONFIRMED", ""])),
);

pub(crate) const BASE64_DATA: Element =
    imported(ns::DSS, "Base64Data", Text(Base64)).with(&[attribute("MimeType", Any)]);

/// The attributes of `SIG:Document`. A `BinaryString` has all but the first.
pub(crate) const DOCUMENT_ATTRIBUTES: &[Attribute] = &[
    attribute("ShortText", Any),
    attribute("ID", Name),
    attribute("RefURI", Any),
    attribute("RefType", Any),
    attribute("SchemaRefs", Any),
];

pub(crate) const DOCUMENT: Element = own(
    "Document",
    Sequence(&[BASE64_DATA.or(&imported(ns::CONN, "Base64XML", Text(Base64)))]),
)
.with(DOCUMENT_ATTRIBUTES);

/// Optional inputs of signing and verifying that concern only XML documents and their display.
pub(crate) const SCHEMAS: Element = imported(ns::DSS, "Schemas", Unchecked).optional();
pub(crate) const VIEWER_INFO: Element = own("ViewerInfo", Unchecked).optional();
