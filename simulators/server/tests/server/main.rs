//! The server as a client on a socket sees it.
#![allow(clippy::unwrap_used)]

mod admin;
mod config;
mod guard;
mod http;
mod inspector;
mod proxy;
mod tls;
mod wire;
