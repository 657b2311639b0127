//! A client for Konnektor, IDP and Fachdienst, and the scenario runner.
