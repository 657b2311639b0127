//! FHIR R4 in XML and JSON, and the E-Rezept's resources.
//!
//! Every resource is one generic tree of [`Element`]s whose primitives stay text. A table of R4's definitions drives
//! both readers and both writers, so reading checks the base structure, and writing needs no care for order or arrays.
//!
//! A [`Tree`] gives each element its type, parent and path, and [`fhirpath`] evaluates expressions over it.
//! What is particular to the E-Rezept is in [`erp`].
//!
//! ```
//! use mock_ti_fhir::{Element, types};
//!
//! let task = Element::resource("Task")
//!     .with("intent", "order")
//!     .with("status", "ready")
//!     .with("for.identifier", types::identifier("http://fhir.de/sid/gkv/kvid-10", "X234567891"));
//!
//! let read = Element::from_xml(task.to_xml().as_bytes())?;
//! assert_eq!(read.text("for.identifier.value"), Some("X234567891"));
//! assert!(read.to_json().starts_with(r#"{"resourceType":"Task","status":"ready","intent":"order","#));
//! # Ok::<(), mock_ti_fhir::Error>(())
//! ```

mod definitions;
mod element;
pub mod erp;
mod error;
pub mod fhirpath;
mod format;
mod json;
mod lookup;
mod node;
mod primitive;
mod reading;
pub mod types;
mod version;
mod xhtml;
mod xml;

pub use element::Element;
pub use error::{Error, Problem};
pub use format::Format;
pub use node::{Node, Tree, is_readable_type, is_resource_type};
pub use reading::MAX_DEPTH;
pub use version::Version;
