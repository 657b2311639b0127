//! Push notifications: their channels, the monthly keys, and the encrypted content.

use std::fmt;

use jiff::civil::Date;
use mock_ti_crypto::{AesKey, hkdf_sha256, random};

/// The only `encryption.method`.
pub const METHOD: &str = "aes-hmac-sha256";
/// The host of gematik's push gateway. It is only ever compared, never contacted.
pub const SHIPPED_GATEWAY: &str = "pushgw.erezept.gematik.de";
/// How the path of a gateway's URL ends.
pub const GATEWAY_PATH: &str = "/push/v1/";

/// The length of the IV, which starts a sealed notification.
pub const IV_LEN: usize = 12;
/// The length of the padded content.
pub const PADDED_LEN: usize = 1024;

const MAGIC: &[u8] = b"PNM1";
/// The magic and the number of spaces.
const HEAD_LEN: usize = MAGIC.len() + 2;

macro_rules! channels {
    ($($name:ident $id:literal)*) => {
        /// A kind of event that a device can ask to hear of.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Channel {
            $(#[doc = concat!("`", $id, "`")] $name,)*
        }

        impl Channel {
            /// Every channel, in the order of the Fachdienst's lists. Databases hold the positions, so append only.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The id on the wire.
            pub fn id(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }
        }
    };
}

channels! {
    Activate "erp.task.activate"
    Accept "erp.task.accept"
    Reject "erp.task.reject"
    Close "erp.task.close"
    Dispense "erp.task.dispense"
    Abort "erp.task.abort"
    NewCommunication "erp.communication.new"
    Representative "erp.task.vertreter"
    CreateChargeItem "erp.chargeitem.create"
    UpdateChargeItem "erp.chargeitem.update"
    EuGet "erp.eu.prescription.get"
    EuRedeem "erp.eu.prescription.redeem"
    EuClose "erp.eu.prescription.close"
}

impl Channel {
    /// The channel with this id.
    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| it.id() == id)
    }
}

/// A month of the calendar, written `yyyy-MM`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Month(i32);

impl Month {
    /// Reads `yyyy-MM`.
    pub fn parse(text: &str) -> Option<Self> {
        let number = |digits: &str, length| {
            let is_number = digits.len() == length && digits.bytes().all(|it| it.is_ascii_digit());
            digits.parse::<i32>().ok().filter(|_| is_number)
        };
        let (year, month) = text.split_once('-')?;
        let (year, month) = (number(year, 4)?, number(month, 2)?);
        (1..=12)
            .contains(&month)
            .then_some(Self(year * 12 + month - 1))
    }

    /// The month that `day` is in.
    pub fn of(day: Date) -> Self {
        Self(i32::from(day.year()) * 12 + i32::from(day.month()) - 1)
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}", self.0 / 12, self.0 % 12 + 1)
    }
}

/// A device's chain of keys. It starts with `iss` and `time_iss_created`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyChain {
    /// What the key of `month` is derived from.
    pub secret: [u8; 32],
    pub month: Month,
}

impl KeyChain {
    /// Steps through every month up to `month`. It never goes back.
    #[must_use]
    pub fn advanced_to(mut self, month: Month) -> Self {
        while self.month < month {
            (self.secret, _) = self.derive();
            self.month.0 += 1;
        }
        self
    }

    /// The key of its month.
    pub fn key(&self) -> [u8; 32] {
        self.derive().1
    }

    /// Pads and encrypts `content`: IV, ciphertext and tag. Gives `None` if the content is too long.
    pub fn seal(&self, content: &[u8]) -> Option<Vec<u8>> {
        let spaces = u16::try_from((PADDED_LEN - HEAD_LEN).checked_sub(content.len())?).ok()?;
        let padding = vec![b' '; spaces.into()];
        let padded = [MAGIC, &spaces.to_be_bytes(), &padding, content].concat();
        let iv = random::<IV_LEN>();
        let sealed = AesKey::from_slice(&self.key())?.seal(&iv, &[], &padded);
        Some([&iv[..], &sealed].concat())
    }

    /// The content, if `sealed` was made with this month's key and is padded.
    pub fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let (iv, sealed) = sealed.split_first_chunk()?;
        let padded = AesKey::from_slice(&self.key())?.open(iv, &[], sealed)?;
        let (spaces, rest) = padded.strip_prefix(MAGIC)?.split_first_chunk()?;
        Some(
            rest.get(usize::from(u16::from_be_bytes(*spaces))..)?
                .to_vec(),
        )
    }

    /// The next month's secret, and this month's key.
    fn derive(&self) -> ([u8; 32], [u8; 32]) {
        let derived = hkdf_sha256(&self.secret, None, self.month.to_string().as_bytes(), 64);
        let half = |start: usize| std::array::from_fn(|at| derived[start + at]);
        (half(0), half(32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn month(text: &str) -> Month {
        Month::parse(text).unwrap()
    }

    /// The vector of gematik's concept for push notifications.
    fn published() -> KeyChain {
        let iss = hex::decode("f2ca1bb6c7e907d06dafe4687e579fce76b37e4e93b7605022da52e6ccc26fd2");
        KeyChain {
            secret: iss.unwrap().try_into().unwrap(),
            month: month("2023-10"),
        }
    }

    #[test]
    fn the_published_keys_are_derived() {
        let key = |until| hex::encode(published().advanced_to(month(until)).key());
        let october = "3b4adcd58dea98db8e9cb0f5763fcd04fe932d67926cc04b20ba2a2f304ffff9";
        let november = "39aa5dacd538f53f4b956d84c9b8f2e26933274d160b9fd1a263a27681c6331b";
        assert_eq!([key("2023-10"), key("2023-11")], [october, november]);
        assert_eq!(key("2023-09"), october);
    }

    #[test]
    fn a_month_has_exactly_four_and_two_digits() {
        assert_eq!(month("0987-12").to_string(), "0987-12");
        assert_eq!(Month::of(jiff::civil::date(2027, 1, 31)), month("2027-01"));
        for bad in [
            "2027-1",
            "27-01",
            "2027-13",
            "2027-00",
            "2027-01-05",
            "+027-01",
            "",
        ] {
            assert_eq!(Month::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn content_of_any_length_is_sealed_to_one_length_and_opens_only_in_its_month() {
        let chain = published();
        for length in [0, 1, 300, PADDED_LEN - HEAD_LEN] {
            let content = vec![b'x'; length];
            let sealed = chain.seal(&content).unwrap();
            assert_eq!(sealed.len(), 1052);
            assert_eq!(chain.open(&sealed), Some(content));
            assert_eq!(chain.advanced_to(month("2023-11")).open(&sealed), None);
        }
        assert_eq!(chain.seal(&[0; PADDED_LEN - HEAD_LEN + 1]), None);
        assert_eq!(chain.open(b"short"), None);
    }
}
