//! The parties of a prescription, as the virtual cards name them.

use jiff::civil::Date;
use mock_ti_admin_api::{self as cards, CardProfile};

use super::Prescription;
use crate::erp::{Address, Insurer, Patient};

impl Patient {
    /// The holder of an eGK and their insurance on a day.
    pub fn of(egk: &CardProfile, day: Date) -> Self {
        let mut patient = Self::default();
        patient.read_card(egk, day);
        patient
    }

    fn read_card(&mut self, egk: &CardProfile, day: Date) {
        let (patient, cover) = (self, egk.cover.clone().unwrap_or_default());
        egk.id_nummer().clone_into(&mut patient.kvnr);
        (patient.given_name, patient.family_name) = names(egk);
        patient.title.clone_from(&egk.title);
        patient.name_prefix.clone_from(&egk.name_prefix);
        patient.name_addition.clone_from(&egk.name_addition);
        patient.birth_date = egk.birth_date.unwrap_or(patient.birth_date);
        patient.address = address(&egk.address);
        patient.cover_kind = cover.kind as u8;
        patient.cover_end = cover.end;
        patient.region = cover.region;
        patient.dmp = cover.dmp;
        patient.special_group = cover.special_group;
        patient.co_payment_exempt = cover.is_exempt_on(day);
        if let Some(insurer) = &egk.insurer {
            let payer = cover.billing_insurer.unwrap_or_else(|| insurer.clone());
            patient.insurer = Insurer {
                name: payer.name,
                ik: payer.ik,
                private: insurer.private,
            };
        }
    }
}

impl Prescription {
    /// Takes the patient and their insurance from an eGK, as a practice does.
    pub fn set_patient(&mut self, egk: &CardProfile) {
        self.patient.read_card(egk, self.authored_on);
    }

    /// Takes the doctor from an HBA. The LANR stays if the card has none.
    pub fn set_practitioner(&mut self, hba: &CardProfile) {
        let doctor = &mut self.practitioner;
        (doctor.given_name, doctor.family_name) = names(hba);
        doctor.title.clone_from(&hba.title);
        doctor.lanr = hba.lanr.as_ref().unwrap_or(&doctor.lanr).clone();
    }

    /// Takes the practice from an SMC-B. The BSNR stays if the card has none.
    pub fn set_practice(&mut self, smcb: &CardProfile) {
        let practice = &mut self.practice;
        practice.name.clone_from(&smcb.name);
        practice.address = address(&smcb.address);
        practice.bsnr = smcb.bsnr.as_ref().unwrap_or(&practice.bsnr).clone();
    }
}

/// The given and the family name. An imported card may have only a full name.
fn names(card: &CardProfile) -> (String, String) {
    let or_full = |part: &Option<String>| part.as_ref().unwrap_or(&card.name).clone();
    (or_full(&card.given_name), or_full(&card.family_name))
}

fn address(address: &cards::Address) -> Address {
    let address = address.clone();
    Address {
        street: address.street,
        house_number: address.house_number,
        addition: address.addition,
        post_box: address.post_box,
        postal_code: address.postal_code,
        city: address.city,
    }
}
