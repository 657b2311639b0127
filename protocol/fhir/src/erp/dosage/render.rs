//! Version 1.0.1 of HL7 Germany's algorithm for dosage texts (dgMP), written after its specification at
//! <https://github.com/hl7germany/dgMP-DosageTextgenerierung-Skript>.
//!
//! The first instruction selects one of seven schemes. Oddities, such as an untranslated unit in one of them, are the
//! algorithm's, and the text must match to the character.

use std::collections::BTreeMap;

use crate::Element;

const TIMES_OF_DAY: [(&str, &str); 4] = [
    ("MORN", "morgens"),
    ("NOON", "mittags"),
    ("EVE", "abends"),
    ("NIGHT", "zur Nacht"),
];

const WEEKDAYS: [(&str, &str); 7] = [
    ("mon", "montags"),
    ("tue", "dienstags"),
    ("wed", "mittwochs"),
    ("thu", "donnerstags"),
    ("fri", "freitags"),
    ("sat", "samstags"),
    ("sun", "sonntags"),
];

/// Code, singular and plural.
const TIME_UNITS: [(&str, &str, &str); 7] = [
    ("s", "Sekunde", "Sekunden"),
    ("min", "Minute", "Minuten"),
    ("h", "Stunde", "Stunden"),
    ("d", "Tag", "Tage"),
    ("wk", "Woche", "Wochen"),
    ("mo", "Monat", "Monate"),
    ("a", "Jahr", "Jahre"),
];

/// The characters of a dose's unit that are used. It is repeated for every time, so a longer one would let the
/// text grow with the square of the resource's size.
const MAX_UNIT: usize = 100;

/// One `dosageInstruction`.
struct Instruction<'a> {
    frequency: Option<&'a str>,
    /// Length and unit.
    period: Option<(f64, &'a str)>,
    /// Indices into [`TIMES_OF_DAY`].
    when: Vec<usize>,
    has_when: bool,
    /// Sorted.
    clock: Vec<&'a str>,
    days: Vec<&'a str>,
    dose: Option<Dose<'a>>,
    bounds: Option<String>,
}

#[derive(Clone, Copy, Default)]
struct Dose<'a> {
    value: f64,
    unit: &'a str,
}

/// The German text for the `dosageInstruction`s of a MedicationRequest or MedicationDispense.
pub fn render(resource: &Element) -> String {
    let dosages: Vec<_> = resource.all("dosageInstruction").collect();
    let all: Vec<_> = dosages.iter().map(|it| Instruction::read(it)).collect();
    let (Some(dosage), Some(first)) = (dosages.first(), all.first()) else {
        return String::new();
    };
    if dosage.text("text").is_some() && dosage.get("timing").is_none() {
        let texts = dosages.iter().filter_map(|it| it.text("text"));
        return join(texts.map(str::trim), " ");
    }
    let (Some(frequency), Some(period)) = (first.frequency, first.period) else {
        return "Unbekanntes Dosierungsschema: Unknown".to_owned();
    };
    let unit = all.iter().find_map(|it| it.dose).unwrap_or_default().unit;
    let mut bounds = all.iter().find_map(|it| it.bounds.as_deref());
    let (when, clock, daily) = (
        first.has_when,
        !first.clock.is_empty(),
        period == (1.0, "d"),
    );
    let (rhythm, doses) = match (first.days.is_empty(), when, clock) {
        (false, true, _) => (
            String::new(),
            by_day(&all, |day, on| {
                Some(format!("{day} {}", four_slots(on, unit)))
            }),
        ),
        (false, false, true) => (
            String::new(),
            by_day(&all, |day, on| {
                Some(format!("{day} {}", by_instruction(on)?))
            }),
        ),
        (false, false, false) => {
            let last = |on: &[&Instruction]| Some(on.last()?.dose?.value);
            (
                String::new(),
                by_day(&all, |day, on| {
                    Some(format!(
                        "{day} — {}",
                        Dose {
                            value: last(on)?,
                            unit
                        }
                        .each()
                    ))
                }),
            )
        }
        (true, true, false) if daily => (String::new(), four_slots(&Vec::from_iter(&all), unit)),
        (true, false, true) if daily => match by_instruction(&Vec::from_iter(&all)) {
            Some(doses) => ("täglich".to_owned(), doses),
            None => return String::new(),
        },
        (true, true, true) if daily => return "Unbekanntes Dosierungsschema: Unknown".to_owned(),
        (true, false, false) => {
            bounds = first.bounds.as_deref();
            (
                how_often(frequency, period),
                first.dose.map(Dose::each).unwrap_or_default(),
            )
        }
        (true, ..) => {
            bounds = first.bounds.as_deref();
            (interval(period), by_time(&all))
        }
    };
    if doses.is_empty() && rhythm.is_empty() {
        return doses;
    }
    join(
        [join([bounds.unwrap_or_default(), &rhythm], " "), doses],
        ": ",
    )
}

impl<'a> Instruction<'a> {
    fn read(dosage: &'a Element) -> Self {
        let repeat = |name: &str| -> Vec<_> {
            let values = dosage.all("timing.repeat").flat_map(|it| it.all(name));
            values.filter_map(Element::value).collect()
        };
        let (when, mut clock) = (repeat("when"), repeat("timeOfDay"));
        clock.sort_unstable();
        let slot = |code: &&str| TIMES_OF_DAY.iter().position(|(known, _)| known == code);
        let dose = dosage
            .get("doseAndRate")
            .and_then(|it| it.get("doseQuantity"));
        let bounds = dosage.get("timing.repeat.boundsDuration");
        let bounds = bounds.and_then(|it| number(it, "value").zip(it.text("code")));
        Self {
            frequency: dosage.text("timing.repeat.frequency"),
            period: number(dosage, "timing.repeat.period")
                .zip(dosage.text("timing.repeat.periodUnit")),
            when: when.iter().filter_map(slot).collect(),
            has_when: !when.is_empty(),
            clock,
            days: repeat("dayOfWeek"),
            dose: dose.map(|quantity| {
                let unit = quantity.text("unit").unwrap_or_default();
                let end = unit
                    .char_indices()
                    .nth(MAX_UNIT)
                    .map_or(unit.len(), |(end, _)| end);
                Dose {
                    value: number(quantity, "value").unwrap_or_default(),
                    unit: &unit[..end],
                }
            }),
            bounds: bounds
                .filter(|(length, _)| *length != 0.0)
                .map(|it| format!("für {}", duration(it))),
        }
    }
}

impl Dose<'_> {
    fn each(self) -> String {
        join(["je", &decimal(self.value), self.unit], " ")
    }
}

/// `1-0-2-0 Stück`. Of two doses for one slot, the last counts.
fn four_slots(instructions: &[&Instruction], unit: &str) -> String {
    let mut slots = [0.0; 4];
    for instruction in instructions {
        for slot in &instruction.when {
            slots[*slot] = instruction.dose.map_or(slots[*slot], |dose| dose.value);
        }
    }
    join([&slots.map(decimal).join("-"), unit], " ")
}

/// `08:00 Uhr, 20:00 Uhr — je 1 Stück`, once for each instruction.
fn by_instruction(instructions: &[&Instruction]) -> Option<String> {
    let timed = instructions.iter().filter(|it| !it.clock.is_empty());
    let parts = timed.filter_map(|instruction| {
        let times = join(instruction.clock.iter().copied().map(clock_time), ", ");
        Some(format!("{times} — {}", instruction.dose?.each()))
    });
    Some(join(parts, "; ")).filter(|text| !text.is_empty())
}

/// `morgens — je 1 Stück; 18:00 Uhr — je 2 Stück`. Doses for one time add up.
fn by_time(instructions: &[Instruction]) -> String {
    let mut totals: BTreeMap<Result<usize, &str>, Dose> = BTreeMap::new();
    for instruction in instructions {
        let when = instruction
            .when
            .iter()
            .filter(|_| instruction.clock.is_empty());
        let times = when
            .copied()
            .map(Ok)
            .chain(instruction.clock.iter().copied().map(Err));
        for time in times {
            let (total, dose) = (
                totals.entry(time).or_default(),
                instruction.dose.unwrap_or_default(),
            );
            total.value += dose.value;
            if total.unit.is_empty() {
                total.unit = dose.unit;
            }
        }
    }
    let parts = totals.into_iter().map(|(time, dose)| {
        let time = time.map_or_else(clock_time, |slot| TIMES_OF_DAY[slot].1.to_owned());
        format!("{time} — {}", dose.each())
    });
    join(parts, "; ")
}

/// What `describe` says of each weekday that has instructions with a dose.
fn by_day(
    instructions: &[Instruction],
    describe: impl Fn(&str, &[&Instruction]) -> Option<String>,
) -> String {
    let parts = WEEKDAYS.into_iter().filter_map(|(code, name)| {
        let applies = |it: &&Instruction| it.dose.is_some() && it.days.contains(&code);
        let on_this_day: Vec<_> = instructions.iter().filter(applies).collect();
        describe(name, &on_this_day).filter(|_| !on_this_day.is_empty())
    });
    join(parts, "; ")
}

fn how_often(frequency: &str, period: (f64, &str)) -> String {
    let every = match period {
        (1.0, "d" | "wk") => interval(period),
        _ => format!("alle {}", duration(period)),
    };
    match frequency {
        "1" => every,
        _ => format!("{frequency} x {every}"),
    }
}

fn interval(period: (f64, &str)) -> String {
    match period {
        (1.0, "d") => "täglich".to_owned(),
        (1.0, "wk") => "wöchentlich".to_owned(),
        (_, "d" | "wk") => format!("alle {}", duration(period)),
        (length, unit) => format!("alle {} {unit}", decimal(length)),
    }
}

fn duration((length, code): (f64, &str)) -> String {
    let unit = match TIME_UNITS.into_iter().find(|(known, ..)| *known == code) {
        Some((_, singular, _)) if length == 1.0 => singular,
        Some((.., plural)) => plural,
        None => code,
    };
    format!("{} {unit}", decimal(length))
}

fn clock_time(time: &str) -> String {
    format!("{} Uhr", time.get(..5).unwrap_or(time))
}

/// The algorithm computes in binary floating point, so `1.50` reads `1,5`.
fn number(element: &Element, path: &str) -> Option<f64> {
    element.text(path)?.parse().ok()
}

fn decimal(value: f64) -> String {
    value.to_string().replace('.', ",")
}

/// Joins the parts that are not empty.
fn join<T: AsRef<str>>(parts: impl IntoIterator<Item = T>, separator: &str) -> String {
    let parts: Vec<_> = parts.into_iter().collect();
    let filled = parts.iter().map(AsRef::as_ref).filter(|it| !it.is_empty());
    filled.collect::<Vec<_>>().join(separator)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An instruction from `frequency period unit dose`, followed by weekdays, times and at most one `for<days>`.
    fn instruction(words: &str) -> Element {
        let words: Vec<_> = words.split(' ').collect();
        let mut repeat = Element::new()
            .with("frequency", words[0])
            .with("period", words[1])
            .with("periodUnit", words[2]);
        for word in &words[4..] {
            if let Some(days) = word.strip_prefix("for") {
                repeat.push(
                    "boundsDuration",
                    Element::new().with("value", days).with("code", "d"),
                );
            } else if word.contains(':') {
                repeat.push("timeOfDay", *word);
            } else if word.starts_with(char::is_uppercase) {
                repeat.push("when", *word);
            } else {
                repeat.push("dayOfWeek", *word);
            }
        }
        let dose = Element::new().with("value", words[3]).with("unit", "ml");
        Element::new()
            .with("timing.repeat", repeat)
            .with("doseAndRate.doseQuantity", dose)
    }

    fn rendered(instructions: impl IntoIterator<Item = Element>) -> String {
        render(&Element::resource("MedicationRequest").with_all("dosageInstruction", instructions))
    }

    #[test]
    fn each_scheme_has_its_wording() {
        #[rustfmt::skip]
        let cases = [
            ("1 1 d 0.50 NIGHT|2 1 d 2.0 MORN NOON for10", "für 10 Tage: 2-2-0-0,5 ml"),
            ("2 1 d 1 21:30:00 07:00:00 for1|1 1 d 3 12:00:00", "für 1 Tag täglich: 07:00 Uhr, 21:30 Uhr — je 1 ml; 12:00 Uhr — je 3 ml"),
            ("1 1 wk 4 sun|2 1 wk 1 thu tue", "dienstags — je 1 ml; donnerstags — je 1 ml; sonntags — je 4 ml"),
            ("1 1 wk 1 sat EVE|1 1 wk 2 sat fri MORN", "freitags 2-0-0-0 ml; samstags 2-0-1-0 ml"),
            ("1 1 wk 1 fri 19:00:00|1 1 wk 2 fri 06:15:00", "freitags 19:00 Uhr — je 1 ml; 06:15 Uhr — je 2 ml"),
            ("4 1 d 5", "4 x täglich: je 5 ml"),
            ("1 1 wk 5", "wöchentlich: je 5 ml"),
            ("2 6 h 5 for3", "für 3 Tage 2 x alle 6 Stunden: je 5 ml"),
            ("1 1 mo 5", "alle 1 Monat: je 5 ml"),
            ("1 3 d 1 09:00:00|1 3 d 2 EVE|1 3 d 0.5 EVE", "alle 3 Tage: abends — je 2,5 ml; 09:00 Uhr — je 1 ml"),
            ("1 2 mo 1 NOON", "alle 2 mo: mittags — je 1 ml"),
            ("2 1 d 1 NOON 09:00:00", "Unbekanntes Dosierungsschema: Unknown"),
        ];
        for (instructions, text) in cases {
            assert_eq!(rendered(instructions.split('|').map(instruction)), text);
        }
    }

    #[test]
    fn free_texts_are_trimmed_and_joined() {
        let texts =
            [" Vor dem Essen ", " ", "mit Wasser"].map(|it| Element::new().with("text", it));
        assert_eq!(rendered(texts), "Vor dem Essen mit Wasser");
        assert_eq!(rendered([]), "");
    }
}
