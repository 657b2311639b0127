//! HTTP messages inside the VAU channel.
