//! The Prüfungsnachweis: the outcome of an eGK's online check.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::{Error, Pruefziffer, blob_text, gzip, parse};
use crate::soap::expanded_name;
use crate::xml::{self, Writer};

const NAMESPACE: &str = "http://ws.gematik.de/fa/vsdm/pnw/v1.0";
const TIME_FORMAT: &str = "%Y%m%d%H%M%S";

/// The document `PN`. Only its Prüfziffer is protected: anyone can write the rest.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pruefungsnachweis {
    /// `TS`.
    pub time: Timestamp,
    /// `E`, from 1 to 6.
    pub result: u8,
    /// `EC`.
    pub error_code: Option<u32>,
    /// `PZ`, which results 1 and 2 have.
    pub pruefziffer: Option<Pruefziffer>,
}

impl Pruefungsnachweis {
    /// The result "the card's data was updated".
    pub const UPDATED: u8 = 1;
    /// The result "the card's data needed no update".
    pub const UP_TO_DATE: u8 = 2;
    /// The result "the update was technically impossible".
    pub const SERVICE_UNAVAILABLE: u8 = 3;
    /// The result "the card's certificate could not be checked online".
    pub const CERTIFICATE_UNCHECKED: u8 = 5;

    /// The blob, whose base64 is the `pnw` parameter.
    pub fn to_blob(&self) -> Vec<u8> {
        let attributes = [("CDM_VERSION", "1.0.0"), ("xmlns", NAMESPACE)];
        let mut xml = Writer::document();
        xml.element_with("PN", &attributes, |xml| {
            xml.leaf("TS", self.time.strftime(TIME_FORMAT).to_string())
                .leaf("E", self.result.to_string());
            if let Some(code) = self.error_code {
                xml.leaf("EC", code.to_string());
            }
            if let Some(pruefziffer) = &self.pruefziffer {
                xml.leaf("PZ", pruefziffer.to_string());
            }
        });
        gzip(xml.finish().as_bytes())
    }

    /// Reads a blob and holds it to its schema. [`Error::Content`] means that it did unpack.
    pub fn from_blob(blob: &[u8]) -> Result<Self, Error> {
        let text = blob_text(blob)?;
        Self::read(parse(&text)?.root_element()).map_err(Error::Content)
    }

    fn read(root: xml::Node<'_, '_>) -> Result<Self, String> {
        if !root.has_tag_name((NAMESPACE, "PN")) {
            let found = expanded_name(root);
            return Err(format!("the root is {found}, not {{{NAMESPACE}}}PN"));
        }
        let version = root.attribute("CDM_VERSION").unwrap_or_default();
        let numbers: Vec<_> = version.split('.').map(|part| number(part, 3)).collect();
        if !matches!(numbers[..], [Some(_), Some(_), Some(_)]) {
            return Err(format!("CDM_VERSION is `{version}`, not like `1.0.0`"));
        }

        let mut children = xml::elements(root).peekable();
        let [time, result, error_code, pruefziffer] = ["TS", "E", "EC", "PZ"].map(|name| {
            let child = children.next_if(|child| child.has_tag_name((NAMESPACE, name)));
            child.map(xml::text)
        });
        if let Some(stray) = children.next() {
            let name = stray.tag_name().name();
            return Err(format!("{name} is out of place: PN holds TS, E, EC?, PZ?"));
        }
        let (time, result) = (time.ok_or("TS is missing")?, result.ok_or("E is missing")?);
        let error_code = error_code.map(|code| {
            number(code.trim(), 5).ok_or_else(|| format!("EC is `{code}`, not up to five digits"))
        });
        let pruefziffer = pruefziffer.map(|text| Pruefziffer::from_base64(&text));
        Ok(Self {
            time: read_time(&time).ok_or_else(|| format!("TS is `{time}`, not YYYYMMDDhhmmss"))?,
            result: number(result.trim(), 1)
                .and_then(|digit| digit.try_into().ok())
                .ok_or_else(|| format!("E is `{result}`, not one digit"))?,
            error_code: error_code.transpose()?,
            pruefziffer: pruefziffer.transpose()?,
        })
    }
}

fn read_time(text: &str) -> Option<Timestamp> {
    let digits = text.len() == 14 && text.bytes().all(|byte| byte.is_ascii_digit());
    let time = DateTime::strptime(TIME_FORMAT, digits.then_some(text)?).ok()?;
    Offset::UTC.to_timestamp(time).ok()
}

fn number(text: &str, max_digits: usize) -> Option<u32> {
    text.parse().ok().filter(|_| text.len() <= max_digits)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::vsd::Key;

    fn proof() -> Pruefungsnachweis {
        let time = "2027-01-06T09:00:00Z".parse().unwrap();
        Pruefungsnachweis {
            time,
            result: Pruefungsnachweis::UP_TO_DATE,
            error_code: Some(12101),
            pruefziffer: Pruefziffer::v1(&Key::new([7; 32]), "X110411675", time),
        }
    }

    #[test]
    fn a_proof_is_read_as_it_was_written() {
        let blob = proof().to_blob();
        insta::assert_snapshot!(blob_text(&blob).unwrap());
        assert_eq!(Pruefungsnachweis::from_blob(&blob), Ok(proof()));
    }

    #[test]
    fn what_breaks_the_schema_is_named() {
        let valid = blob_text(&proof().to_blob()).unwrap();
        let refusals = [
            ("pnw/v1.0", "pnw/v2"),
            ("1.0.0", "1.0"),
            ("20270106", "20271306"),
            ("<E>2</E>", ""),
            ("<E>2</E>", "<E>22</E>"),
            ("</PN>", "<E>2</E></PN>"),
            ("<PZ>WDEx", "<PZ>"),
            ("<PZ>WDEx", "<PZ>gDEx"),
        ]
        .map(|(old, new)| {
            let blob = gzip(valid.replace(old, new).as_bytes());
            Pruefungsnachweis::from_blob(&blob).unwrap_err().to_string()
        });
        insta::assert_snapshot!(refusals.join("\n"));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn whatever_is_read_from_damaged_xml_can_be_written(at: prop::sample::Index, byte: u8) {
            let mut xml = blob_text(&proof().to_blob()).unwrap().into_bytes();
            *at.get_mut(&mut xml) = byte;
            if let Ok(read) = Pruefungsnachweis::from_blob(&gzip(&xml)) {
                prop_assert_eq!(Pruefungsnachweis::from_blob(&read.to_blob()), Ok(read));
            }
        }
    }
}
