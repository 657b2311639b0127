//! The VAU channel.
