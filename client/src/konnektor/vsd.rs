//! VSDService.

use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::vsd::{self, Hcv, InsuredData, Pruefungsnachweis};
use mock_ti_protocol::xml::{self, Node, Writer};

use super::{CardInfo, Konnektor, Operation, PinKind, bytes, optional_text};
use crate::{Error, Result};

const READ_VSD: Operation = Operation {
    service: "VSDService",
    namespace: ns::VSD,
    name: "ReadVSD",
};

/// Whose eGK was read, and the proof of it that the Fachdienst asks for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Presence {
    pub kvnr: String,
    /// The given and the family name.
    pub name: String,
    /// The parameter `hcv`.
    pub hcv: String,
    /// The parameter `pnw`: the Prüfungsnachweis in base64.
    pub pnw: String,
    /// The result of the online check: 1 or 2 if it went well, 3 if it was not possible.
    pub result: u8,
    /// The XML of the holder's personal data.
    pub personal: String,
    /// The XML of the general data of the insurance.
    pub insurance: String,
    /// The XML of the protected data, if the Konnektor returned them.
    pub protected: Option<String>,
}

impl Konnektor {
    /// ReadVSD with an online check. Unlocks the institution's card first.
    pub async fn read_vsd(&self, egk: &CardInfo, institution: &CardInfo) -> Result<Presence> {
        self.unlock(institution, PinKind::Authentication).await?;
        let content = |xml: &mut Writer| {
            xml.leaf("VSD:EhcHandle", &egk.handle)
                .leaf("VSD:HpcHandle", &institution.handle)
                .leaf("VSD:PerformOnlineCheck", "true")
                .leaf("VSD:ReadOnlineReceipt", "true");
            self.write_context(xml);
        };
        self.call(READ_VSD, content, Presence::read).await
    }
}

impl Presence {
    fn read(answer: Node<'_, '_>) -> Result<Self> {
        let personal = bytes(answer, "PersoenlicheVersichertendaten")?;
        let insurance = bytes(answer, "AllgemeineVersicherungsdaten")?;
        let proof = bytes(answer, "Pruefungsnachweis")?;
        let unreadable = |error: vsd::Error| Error::malformed("the data of the eGK", error);
        let document = |blob: &[u8]| vsd::blob_text(blob).map_err(unreadable);
        let protected = bytes(answer, "GeschuetzteVersichertendaten").ok();
        let person = document(&personal)?;
        let person = xml::parse(person.as_bytes()).map_err(|e| Error::malformed("the name", e))?;
        let names = ["Vorname", "Nachname"].map(|name| optional_text(person.root(), name));
        Ok(Self {
            kvnr: InsuredData::kvnr_in(&personal).map_err(unreadable)?,
            name: names.into_iter().flatten().collect::<Vec<_>>().join(" "),
            hcv: Hcv::of_blobs(&personal, &insurance)
                .map_err(unreadable)?
                .to_string(),
            result: Pruefungsnachweis::from_blob(&proof)
                .map_err(unreadable)?
                .result,
            pnw: base64(proof),
            personal: document(&personal)?,
            insurance: document(&insurance)?,
            protected: protected.as_deref().map(document).transpose()?,
        })
    }
}
