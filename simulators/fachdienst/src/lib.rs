//! The E-Rezept-Fachdienst behind its VAU channel.
