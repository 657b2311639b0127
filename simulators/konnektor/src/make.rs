//! Where the makes of Konnektor differ, beyond the paths in `services` and the handles of the runtime's cards.

use jiff::Timestamp;
use mock_ti_admin_api::KonnektorMake;
use mock_ti_protocol::cms::Encoding;
use mock_ti_protocol::soap::date_time;
use mock_ti_protocol::xml::Writer;

use crate::codes::{self, Code};

/// One make's habits.
pub(crate) struct Make {
    pub(crate) product: Product,
    pub(crate) cms_encoding: Encoding,
    /// The fault for a certificate that the card lacks.
    pub(crate) no_certificate: Code,
    /// The fault for an unknown client system, where the make always sends the same.
    pub(crate) unknown_client_system: Option<Code>,
    /// The fault for a `UserId` that is there but empty.
    pub(crate) empty_user_id: Code,
}

/// A device's `ProductInformation`.
pub(crate) struct Product {
    pub(crate) product_type: &'static str,
    pub(crate) vendor_id: &'static str,
    pub(crate) code: &'static str,
    pub(crate) name: &'static str,
}

// Clients take `PTV4` in the type or the name to mean that there is no comfort signature.
const GENERIC: Make = Make {
    product: Product {
        product_type: "Konnektor",
        vendor_id: "MOCK",
        code: "mock_ti",
        name: "mock-ti Konnektor TEST-ONLY",
    },
    cms_encoding: Encoding::Der,
    no_certificate: codes::NO_CERTIFICATE,
    unknown_client_system: None,
    empty_user_id: codes::NO_USER_ID,
};

const SECUNET: Make = Make {
    product: Product {
        vendor_id: "SECUN",
        code: "secu_kon",
        name: "mock-ti as secunet konnektor",
        ..GENERIC.product
    },
    no_certificate: codes::FILE_NOT_FOUND,
    unknown_client_system: Some(codes::CONTEXT_INCOMPLETE),
    ..GENERIC
};

const KOCOBOX: Make = Make {
    product: Product {
        vendor_id: "KOCOC",
        code: "kocobox",
        name: "mock-ti as KoCoBox MED+",
        ..GENERIC.product
    },
    cms_encoding: Encoding::BerInPieces,
    unknown_client_system: Some(codes::UNKNOWN_CLIENT_SYSTEM),
    ..GENERIC
};

const RISE: Make = Make {
    product: Product {
        vendor_id: "RISEG",
        code: "RKONN",
        name: "mock-ti as RISE Konnektor",
        ..GENERIC.product
    },
    cms_encoding: Encoding::Ber,
    unknown_client_system: Some(codes::CONTEXT_INCOMPLETE),
    empty_user_id: codes::SYNTAX,
    ..GENERIC
};

impl Make {
    pub(crate) fn of(make: KonnektorMake) -> &'static Self {
        match make {
            KonnektorMake::Secunet => &SECUNET,
            KonnektorMake::Kocobox => &KOCOBOX,
            KonnektorMake::Rise => &RISE,
            _ => &GENERIC,
        }
    }
}

impl Product {
    /// Writes the element. The prefix `PI` must be declared.
    pub(crate) fn write(&self, xml: &mut Writer, type_version: &str, now: Timestamp) {
        xml.element("PI:ProductInformation", |xml| {
            xml.leaf("PI:InformationDate", date_time(now));
            xml.element("PI:ProductTypeInformation", |xml| {
                xml.leaf("PI:ProductType", self.product_type)
                    .leaf("PI:ProductTypeVersion", type_version);
            });
            xml.element("PI:ProductIdentification", |xml| {
                xml.leaf("PI:ProductVendorID", self.vendor_id)
                    .leaf("PI:ProductCode", self.code);
                xml.element("PI:ProductVersion", |xml| {
                    xml.element("PI:Local", |xml| {
                        xml.leaf("PI:HWVersion", "1.0.0")
                            .leaf("PI:FWVersion", type_version);
                    });
                });
            });
            xml.element("PI:ProductMiscellaneous", |xml| {
                xml.leaf("PI:ProductVendorName", "mock-ti")
                    .leaf("PI:ProductName", self.name);
            });
        });
    }
}
