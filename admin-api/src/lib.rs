//! The wire format of mock-ti's admin API and of its config file.
//!
//! Server and client both use these types, and `openapi.json` is generated from them.

mod actions;
mod cards;
mod config;
mod faults;
mod findings;
mod journal;
mod operations;
mod prescriptions;
mod queries;
mod sandboxes;
mod settings;
mod tour;
mod verdict;

pub use actions::{ActionKind, MessageKind, PrescriptionAction, Supply};
pub use cards::{
    Address, Card, CardProfile, CardType, Cover, CoverKind, Gender, Insurer, KeyType, NewCard, Pin,
    PinChange, PinEntry, PinName, PinState, Pkcs12, Role, Suspension,
};
pub use config::{ClientSystem, Config, Registration, Tenant, TrustedCa};
pub use faults::{ArmedFault, Fault, FaultId, FaultInfo, FaultKind};
pub use findings::{Finding, FindingCount, FindingsReport, Severity, Violation};
pub use journal::{
    Content, Direction, Entry, EntryDetail, Field, JournalPage, JournalQuery, Layer, LayerKind,
    Origin, Service,
};
pub use operations::Operation;
pub use prescriptions::{
    Accident, AccidentKind, Example, Insurance, InsuranceKind, MedicationKind, Multiple,
    NewPrescription, Prescription, PrescriptionEvent, PrescriptionStatus, Substance,
};
pub use queries::{ChargeItem, Consent, DocumentKind, Message, PinPrompt, Signing};
pub use sandboxes::{
    AccessToken, ClockChange, ClockReading, Info, NewPoppToken, NewSandbox, NewToken, PoppToken,
    Problem, SandboxInfo,
};
pub use settings::{
    ContextErrors, Environment, KonnektorAccess, KonnektorMake, KonnektorTlsKey, ProfileViolations,
    Registrations, Settings,
};
pub use tour::{Explanation, Lesson, Party, Tour, TourExchange, TourStep, Wording};
pub use verdict::{Excuse, Expectation, JudgedFinding, Standing, Verdict, VerdictQuery};
