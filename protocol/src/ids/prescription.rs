//! Prescription IDs, and the UUIDs of the documents that belong to one.

use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use super::Flow;

/// A prescription ID such as `160.000.000.000.001.54`: flow, serial and two check digits (ISO 7064, mod 97-10).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PrescriptionId {
    flow: Flow,
    serial: u64,
}

/// Why a text is no prescription ID.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PrescriptionIdError {
    #[error("it does not have the form 160.000.000.000.001.54")]
    Form,
    #[error("its flow {0:03} is none of 160, 162, 166, 169, 200 and 209")]
    UnknownFlow(u64),
    #[error("its check digits are {found:02}, but the digits before them give {expected:02}")]
    CheckDigits { found: u64, expected: u64 },
}

/// The documents of a prescription, numbered as in the code system `GEM_ERP_CS_DocumentType`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DocumentKind {
    /// The bundle with the prescriber's signature.
    SignedPrescription = 1,
    /// The bundle with the service's signature, for the patient.
    PatientCopy = 2,
    /// The receipt of `$close`.
    Receipt = 3,
    /// The pharmacy's dispense data in a ChargeItem.
    DispenseData = 4,
}

impl PrescriptionId {
    /// The greatest serial: twelve digits.
    pub const MAX_SERIAL: u64 = 999_999_999_999;

    /// The ID with this serial, unless it exceeds [`Self::MAX_SERIAL`].
    pub fn new(flow: Flow, serial: u64) -> Option<Self> {
        (serial <= Self::MAX_SERIAL).then_some(Self { flow, serial })
    }

    /// The workflow type.
    pub fn flow(self) -> Flow {
        self.flow
    }

    /// The twelve digits between flow and check digits.
    pub fn serial(self) -> u64 {
        self.serial
    }

    /// The UUID that the service gives one of the prescription's documents.
    pub fn document_uuid(self, kind: DocumentKind) -> Uuid {
        let mut bytes = [0; 16];
        bytes[0] = self.flow.code() as u8;
        bytes[1..9].copy_from_slice(&self.serial.to_le_bytes());
        bytes[9] = kind as u8;
        Uuid::from_bytes(bytes)
    }

    fn check_digits(self) -> u64 {
        let stem = u64::from(self.flow.code()) * (Self::MAX_SERIAL + 1) + self.serial;
        98 - stem * 100 % 97
    }
}

impl FromStr for PrescriptionId {
    type Err = PrescriptionIdError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &[u8] = b"000.000.000.000.000.00";
        let shape = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
        if !text.bytes().map(shape).eq(FORM.iter().copied()) {
            return Err(PrescriptionIdError::Form);
        }
        let digits = text.bytes().filter(u8::is_ascii_digit);
        let number = digits.fold(0, |number, digit| number * 10 + u64::from(digit - b'0'));
        let (stem, found) = (number / 100, number % 100);
        let (code, serial) = (stem / (Self::MAX_SERIAL + 1), stem % (Self::MAX_SERIAL + 1));
        let flow = Flow::from_code(code).ok_or(PrescriptionIdError::UnknownFlow(code))?;
        let id = Self { flow, serial };
        if number % 97 != 1 {
            let expected = id.check_digits();
            return Err(PrescriptionIdError::CheckDigits { found, expected });
        }
        Ok(id)
    }
}

impl fmt::Display for PrescriptionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.flow)?;
        for unit in [1_000_000_000, 1_000_000, 1_000, 1] {
            write!(f, ".{:03}", self.serial / unit % 1_000)?;
        }
        write!(f, ".{:02}", self.check_digits())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn published_ids_are_read_and_written() {
        for (text, flow, serial) in [
            ("160.000.000.000.001.54", Flow::Gkv, 1),
            ("200.123.456.789.012.17", Flow::Pkv, 123_456_789_012),
        ] {
            let id = PrescriptionId::new(flow, serial).unwrap();
            assert_eq!(id.to_string(), text);
            assert_eq!(text.parse(), Ok(id));
        }
    }

    #[test]
    fn each_flaw_is_named() {
        let flaw = |text: &str| text.parse::<PrescriptionId>().unwrap_err();
        let (found, expected) = (1, 57);
        assert_eq!(
            flaw("160.000.000.000.000.01"),
            PrescriptionIdError::CheckDigits { found, expected }
        );
        assert_eq!(
            flaw("161.000.000.000.001.54"),
            PrescriptionIdError::UnknownFlow(161)
        );
        assert_eq!(flaw("16000000000000154"), PrescriptionIdError::Form);
    }

    #[test]
    fn a_document_uuid_holds_flow_serial_and_kind() {
        let id = PrescriptionId::new(Flow::Gkv, 1).unwrap();
        let uuid = id.document_uuid(DocumentKind::SignedPrescription);
        assert_eq!(uuid.to_string(), "a0010000-0000-0000-0001-000000000000");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_id_survives_its_text(flow in 0..6_usize, serial in 0..=PrescriptionId::MAX_SERIAL) {
            let id = PrescriptionId::new(Flow::ALL[flow], serial).unwrap();
            prop_assert_eq!(id.to_string().parse(), Ok(id));
        }
    }
}
