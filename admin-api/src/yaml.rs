//! YAML files that users type.
