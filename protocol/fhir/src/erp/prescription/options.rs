//! The options of the admin API and of scenarios, and the named examples.

use jiff::ToSpan;
use mock_ti_admin_api::{
    Accident, AccidentKind, Example, Insurance, InsuranceKind, MedicationKind, NewPrescription,
};

use super::{Kind, Multiple, Prescription};

impl Prescription {
    /// Takes what `wanted` says of the content. Its other options are laid over its example.
    pub fn fill_in(&mut self, wanted: &NewPrescription) {
        fn take<T: Clone>(field: &mut Option<T>, given: &Option<T>) {
            *field = given.clone().or(field.take());
        }
        if let Some(example) = wanted.example {
            self.follow(example);
        }
        self.kind = wanted.kind.map_or(self.kind, |kind| match kind {
            MedicationKind::Pzn => Kind::Pzn,
            MedicationKind::Ingredient => Kind::Ingredient,
            MedicationKind::Compounding => Kind::Compounding,
            MedicationKind::FreeText => Kind::FreeText,
        });
        (self.drug).rename(wanted.pzn.as_ref(), wanted.medication.as_ref());
        let multiple = wanted.multiple.as_ref().map(|multiple| Multiple {
            part: multiple.part,
            of: multiple.of,
            start: multiple.start,
            end: multiple.end,
            id: None,
        });
        take(&mut self.multiple, &multiple);
        take(&mut self.version, &wanted.version);
        take(&mut self.substance, &wanted.substance);
        take(&mut self.dosage, &wanted.dosage);
        take(&mut self.note, &wanted.note);
        take(&mut self.insurance, &wanted.insurance);
        take(&mut self.accident, &wanted.accident);
        self.discharge |= wanted.discharge;
        self.packages = wanted.packages.unwrap_or(self.packages);
        if let Some(lanr) = &wanted.lanr {
            self.practitioner.lanr.clone_from(lanr);
        }
        if let Some(insurance) = &self.insurance {
            self.patient.insurer.private = insurance.kind == InsuranceKind::Pkv;
        }
        let is_from_work =
            (self.accident.as_ref()).is_some_and(|it| it.kind != AccidentKind::Accident);
        let is_exempt = &mut self.patient.co_payment_exempt;
        *is_exempt = (wanted.co_payment_exempt).unwrap_or(*is_exempt || is_from_work);
    }

    fn follow(&mut self, example: Example) {
        let day = self.authored_on;
        let accident = |kind, employer: Option<&str>| Accident {
            kind,
            day: Some(day.saturating_sub(2.days())),
            employer: employer.map(str::to_owned),
        };
        match example {
            Example::Compounding => self.kind = Kind::Compounding,
            Example::Ingredient => self.kind = Kind::Ingredient,
            Example::FreeText => {
                self.kind = Kind::FreeText;
                self.drug.name = "Macrogol & Elektrolyte <13,7 g>, 30 Beutel \"Orange\"".into();
            }
            Example::Multiple => {
                self.multiple = Some(Multiple {
                    part: 2,
                    of: 4,
                    start: None,
                    end: Some(day.saturating_add(90.days())),
                    id: None,
                });
            }
            Example::Discharge => self.discharge = true,
            Example::Accident => self.accident = Some(accident(AccidentKind::Accident, None)),
            Example::WorkAccident => {
                let employer = Some("Gerüstbau Größler & Söhne");
                self.accident = Some(accident(AccidentKind::WorkAccident, employer));
                self.insurance = Some(Insurance {
                    kind: InsuranceKind::Bg,
                    name: Some("Prüf-Berufsgenossenschaft Bau".into()),
                    ik: None,
                });
            }
            Example::CoPaymentExempt => self.patient.co_payment_exempt = true,
            Example::StructuredDosage => self.dosage = Some("2-0.5-0-1".into()),
            Example::LongestFields => self.lengthen(),
            Example::EmergencyService => {
                (self.emergency_fee, self.may_substitute, self.packages) = (true, false, 3);
            }
            // The others differ in their flow alone.
            _ => {}
        }
    }

    /// The lengths are those of the KBV's profiles.
    fn lengthen(&mut self) {
        let of = |length: usize, text: &str| {
            let start: String = text.chars().cycle().take(length - 1).collect();
            start + "x"
        };
        let patient = &mut self.patient;
        patient.given_name = of(45, "Änne-Sophie Žofia ");
        patient.family_name = of(45, "Müßiggänger-Łukasiewicz-");
        patient.title = Some(of(20, "Prof. Dr. Dr. h. c. "));
        patient.name_addition = Some(of(20, "Reichsfreiherrin "));
        patient.name_prefix = Some(of(20, "von und zu der "));
        patient.address.street = of(46, "Bürgermeister-Größler-Straße ");
        patient.address.house_number = "1234a-12b".into();
        patient.address.addition = Some(of(40, "Hinterhaus, 3. Obergeschoss links, "));
        patient.address.city = of(40, "Übungshausen an der Prüfe ");
        patient.address.post_box = None;
        patient.insurer.name = of(45, "Prüfkasse für Süd und West ");
        self.practitioner.given_name = of(45, "Käthe-Marie ");
        self.practitioner.family_name = of(45, "Größler-Öztürk-");
        self.practice.name = of(45, "Überörtliche Gemeinschaftspraxis ");
        self.drug.name = of(100, &format!("{} ", self.drug.name));
        self.dosage = Some(of(500, "Bei Bedarf eine Tablette mit viel Wasser nehmen. "));
        self.note = Some(of(
            500,
            "Bitte die Anwendung mit dem Patienten besprechen. ",
        ));
    }
}
