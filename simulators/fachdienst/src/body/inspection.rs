//! What a resource is judged by: on a route, for a ready-made prescription, or as a file.

use jiff::civil::Date;
use mock_ti_admin_api::{Finding, Settings};
use mock_ti_fhir::Element;
use mock_ti_profiles::{ReferenceDay, Rules};
use mock_ti_runtime::{Exchange, Sandbox};

pub(crate) struct Inspection<'a> {
    pub rules: &'a Rules,
    pub settings: &'a Settings,
    pub today: Date,
    /// Today is the reference day, whatever day the resource names.
    pub ignores_own_day: bool,
    /// A file has none.
    pub sandbox: Option<&'a Sandbox>,
    /// Takes what production lets pass.
    pub on_warning: Box<dyn Fn(Finding) + Send + Sync + 'a>,
}

impl<'a> Inspection<'a> {
    /// Its warnings go into the exchange's journal entry.
    pub(crate) fn of(exchange: &'a Exchange) -> Self {
        Self {
            on_warning: Box::new(|finding| exchange.warn(finding)),
            ..Self::quiet(&exchange.sandbox)
        }
    }

    /// For what the test itself puts into a sandbox. No client is to be warned.
    pub(crate) fn quiet(sandbox: &'a Sandbox) -> Self {
        Self {
            rules: sandbox.fhir_rules(),
            settings: sandbox.settings(),
            today: sandbox.today(),
            ignores_own_day: false,
            sandbox: Some(sandbox),
            on_warning: Box::new(drop),
        }
    }

    pub(crate) fn day_of(&self, resource: &Element) -> ReferenceDay {
        match self.ignores_own_day {
            true => ReferenceDay::given(self.today),
            false => ReferenceDay::of(resource, self.today),
        }
    }

    pub(crate) fn warn(&self, finding: Finding) {
        (self.on_warning)(finding);
    }

    /// `message`, which depends on today, with a sentence about the sandbox's clock.
    pub(crate) fn with_clock_note(&self, message: String) -> String {
        match self.sandbox {
            Some(sandbox) => format!("{message} {}", sandbox.clock_note()),
            None => message,
        }
    }
}
