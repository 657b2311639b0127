//! The three documents on an eGK, and the check value that ties a proof of presence to them.

use std::fmt;

use jiff::civil::Date;

use super::{Error, blob_text, gzip, latin9, parse};
use crate::crypto::sha256;
use crate::encoding::{base64url, from_base64url};
use crate::xml::{self, Writer};

const NAMESPACE: &str = "http://ws.gematik.de/fa/vsdm/vsd/v5.2";

/// What an eGK says about its holder. Text is cut to the lengths that the card's schema allows.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct InsuredData {
    pub kvnr: String,
    pub given_name: String,
    pub family_name: String,
    /// The `Vorsatzwort`.
    pub name_prefix: Option<String>,
    /// The `Namenszusatz`.
    pub name_addition: Option<String>,
    pub title: Option<String>,
    pub birth_date: Date,
    /// `M`, `W`, `D` or `X`.
    pub gender: char,
    /// Left out of the document if it is empty, as is the house number.
    pub street: String,
    pub house_number: String,
    pub address_addition: Option<String>,
    /// The only address if there is no street.
    pub post_box: Option<String>,
    pub postal_code: String,
    pub city: String,
    pub insurance_start: Date,
    pub insurance_end: Option<Date>,
    pub insurer: Payer,
    pub billing_insurer: Option<Payer>,
    /// The `Versichertenart`: 1, 3 or 5.
    pub kind: u8,
    /// The `WOP`.
    pub region: u8,
    pub co_payment_exempt: bool,
    pub exempt_until: Option<Date>,
    pub special_group: Option<u8>,
    pub dmp: Option<u8>,
    pub suspension: Option<Suspension>,
}

/// A `Kostentraeger`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Payer {
    /// The Institutionskennzeichen.
    pub ik: String,
    pub name: String,
}

/// A `RuhenderLeistungsanspruch`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Suspension {
    pub start: Date,
    pub end: Option<Date>,
    pub partial: bool,
}

/// The hash check value, by which a pharmacy shows that it has read the card.
///
/// It displays as the `hcv` parameter carries it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hcv(pub [u8; 5]);

impl InsuredData {
    /// `PersoenlicheVersichertendaten`.
    pub fn personal_blob(&self) -> Vec<u8> {
        blob("UC_PersoenlicheVersichertendatenXML", |xml| {
            xml.element("Versicherter", |xml| {
                xml.leaf("Versicherten_ID", &self.kvnr)
                    .element("Person", |xml| self.write_person(xml));
            });
        })
    }

    /// `AllgemeineVersicherungsdaten`.
    pub fn insurance_blob(&self) -> Vec<u8> {
        blob("UC_AllgemeineVersicherungsdatenXML", |xml| {
            xml.element("Versicherter", |xml| {
                xml.element("Versicherungsschutz", |xml| self.write_cover(xml));
                xml.element("Zusatzinfos", |xml| {
                    xml.element("ZusatzinfosGKV", |xml| {
                        xml.leaf("Versichertenart", self.kind.to_string());
                        xml.element("Zusatzinfos_Abrechnung_GKV", |xml| {
                            xml.leaf("WOP", format!("{:02}", self.region));
                        });
                    });
                });
            });
        })
    }

    /// `GeschuetzteVersichertendaten`. It says that selective contracts are not recorded on the card.
    pub fn protected_blob(&self) -> Vec<u8> {
        blob("UC_GeschuetzteVersichertendatenXML", |xml| {
            xml.element("Zuzahlungsstatus", |xml| {
                xml.leaf("Status", if self.co_payment_exempt { "1" } else { "0" });
                optional(xml, "Gueltig_bis", self.exempt_until.map(compact));
            });
            let code = |code: Option<u8>| code.map(|code| code.to_string());
            optional(xml, "BesonderePersonengruppe", code(self.special_group));
            optional(xml, "DMP_Kennzeichnung", code(self.dmp));
            xml.element("Selektivvertraege", |xml| {
                xml.leaf("Aerztlich", "9").leaf("Zahnaerztlich", "9");
            });
            if let Some(suspension) = self.suspension {
                xml.element("RuhenderLeistungsanspruch", |xml| {
                    xml.leaf("Beginn", compact(suspension.start));
                    optional(xml, "Ende", suspension.end.map(compact));
                    xml.leaf("ArtDesRuhens", if suspension.partial { "2" } else { "1" });
                });
            }
        })
    }

    /// The check value that a reader of these blobs computes.
    pub fn hcv(&self) -> Hcv {
        Hcv::new(&compact(self.insurance_start), self.street_on_card())
    }

    /// The KVNR in a personal blob.
    pub fn kvnr_in(personal_blob: &[u8]) -> Result<String, Error> {
        required(personal_blob, ["Versicherter", "Versicherten_ID"])
    }

    fn street_on_card(&self) -> &str {
        cut(&self.street, 46)
    }

    fn write_person(&self, xml: &mut Writer) {
        xml.leaf("Geburtsdatum", compact(self.birth_date))
            .leaf("Vorname", cut(&self.given_name, 45))
            .leaf("Nachname", cut(&self.family_name, 45))
            .leaf("Geschlecht", self.gender.to_string());
        for (name, value) in [
            ("Vorsatzwort", &self.name_prefix),
            ("Namenszusatz", &self.name_addition),
            ("Titel", &self.title),
        ] {
            optional(xml, name, value.as_deref().map(|value| cut(value, 20)));
        }
        if let Some(post_box) = &self.post_box {
            xml.element("PostfachAdresse", |xml| {
                self.write_town(xml);
                write_country(xml.leaf("Postfach", cut(post_box, 8)));
            });
        }
        if self.post_box.is_none() || !self.street.is_empty() {
            xml.element("StrassenAdresse", |xml| {
                self.write_town(xml);
                write_country(xml);
                optional(xml, "Strasse", Some(self.street_on_card()));
                optional(xml, "Hausnummer", Some(cut(&self.house_number, 9)));
                let addition = self.address_addition.as_deref();
                optional(xml, "Anschriftenzusatz", addition.map(|it| cut(it, 40)));
            });
        }
    }

    fn write_town(&self, xml: &mut Writer) {
        optional(xml, "Postleitzahl", Some(cut(&self.postal_code, 10)));
        xml.leaf("Ort", cut(&self.city, 40));
    }

    fn write_cover(&self, xml: &mut Writer) {
        xml.leaf("Beginn", compact(self.insurance_start));
        optional(xml, "Ende", self.insurance_end.map(compact));
        xml.element("Kostentraeger", |xml| {
            self.insurer.write(xml);
            if let Some(billing) = &self.billing_insurer {
                xml.element("AbrechnenderKostentraeger", |xml| billing.write(xml));
            }
        });
    }
}

impl Payer {
    fn write(&self, xml: &mut Writer) {
        xml.leaf("Kostentraegerkennung", &self.ik)
            .leaf("Kostentraegerlaendercode", "D")
            .leaf("Name", cut(&self.name, 45));
    }
}

impl Hcv {
    /// The value for an insurance that began on `start` (`YYYYMMDD`) and a street without number.
    pub fn new(start: &str, street: &str) -> Self {
        let [a, b, c, d, e, ..] = sha256(&latin9::encode(&format!("{start}{}", street.trim())));
        Self([a & 0x7f, b, c, d, e])
    }

    /// The value for the personal and the insurance blob of a ReadVSD answer.
    pub fn of_blobs(personal_blob: &[u8], insurance_blob: &[u8]) -> Result<Self, Error> {
        let start = required(insurance_blob, ["Versicherungsschutz", "Beginn"])?;
        let street = field(personal_blob, ["StrassenAdresse", "Strasse"])?;
        Ok(Self::new(&start, &street.unwrap_or_default()))
    }

    /// Reads the `hcv` parameter.
    pub fn from_base64url(text: &str) -> Option<Self> {
        from_base64url(text).ok()?.try_into().ok().map(Self)
    }
}

impl fmt::Display for Hcv {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&base64url(self.0))
    }
}

fn blob(root: &str, content: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let attributes = [("CDM_VERSION", "5.2.0"), ("xmlns", NAMESPACE)];
    let mut xml = Writer::new();
    xml.raw(r#"<?xml version="1.0" encoding="ISO-8859-15" standalone="yes"?>"#)
        .element_with(root, &attributes, content);
    gzip(&latin9::encode(&xml.finish()))
}

fn optional(xml: &mut Writer, name: &str, value: Option<impl AsRef<str>>) {
    if let Some(value) = value.filter(|value| !value.as_ref().is_empty()) {
        xml.leaf(name, value.as_ref());
    }
}

fn write_country(xml: &mut Writer) {
    xml.element("Land", |xml| {
        xml.leaf("Wohnsitzlaendercode", "D");
    });
}

fn field(blob: &[u8], [parent, name]: [&str; 2]) -> Result<Option<String>, Error> {
    let text = blob_text(blob)?;
    let document = parse(&text)?;
    let parent = document.descendants().find(|n| n.has_tag_name(parent));
    Ok(parent.and_then(|it| xml::child(it, name)).map(xml::text))
}

fn required(blob: &[u8], path: [&str; 2]) -> Result<String, Error> {
    let missing = || Error::Content(format!("{} is missing", path.join("/")));
    field(blob, path)?.ok_or_else(missing)
}

fn compact(day: Date) -> String {
    day.strftime("%Y%m%d").to_string()
}

fn cut(text: &str, characters: usize) -> &str {
    let end = text.char_indices().nth(characters);
    end.map_or(text, |(end, _)| &text[..end])
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn insured(street: &str) -> InsuredData {
        InsuredData {
            kvnr: "X110411675".to_owned(),
            given_name: "Zoë".to_owned(),
            family_name: "Šimek & Groß".to_owned(),
            birth_date: date(1984, 2, 29),
            gender: 'W',
            street: street.to_owned(),
            house_number: "7a".to_owned(),
            postal_code: "10115".to_owned(),
            city: "Berlin".to_owned(),
            insurance_start: date(2018, 1, 11),
            insurer: Payer {
                ik: "109500969".to_owned(),
                name: "Testkasse".to_owned(),
            },
            kind: 1,
            region: 72,
            ..InsuredData::default()
        }
    }

    #[test]
    fn the_check_value_matches_gematiks_example() {
        let hcv = insured(" Beispielstrasse ").hcv();
        assert_eq!(hcv.to_string(), "F9ZD7cI");
        assert_eq!(Hcv::from_base64url("F9ZD7cI="), Some(hcv));
        assert_eq!(Hcv::from_base64url("17d643edc2"), None);
    }

    #[test]
    fn the_blobs_hold_the_cards_documents() {
        let data = insured("Mühlenstraße");
        let blobs = [
            data.personal_blob(),
            data.insurance_blob(),
            data.protected_blob(),
        ];
        assert_eq!(InsuredData::kvnr_in(&blobs[0]).unwrap(), data.kvnr);
        insta::assert_snapshot!(blobs.map(|blob| blob_text(&blob).unwrap()).join("\n"));
    }

    #[test]
    fn a_reader_computes_the_same_check_value_for_any_street() {
        for street in ["", "Große Straße", "Łódźer Weg", "Ã¼", &"ü".repeat(50)] {
            let data = insured(street);
            let read = Hcv::of_blobs(&data.personal_blob(), &data.insurance_blob());
            assert_eq!(read, Ok(data.hcv()), "{street}");
        }
    }
}
