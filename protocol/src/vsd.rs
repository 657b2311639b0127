//! Insured data and the Prüfungsnachweis.
