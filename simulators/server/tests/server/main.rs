//! The server as a client on a socket sees it.
#![allow(clippy::unwrap_used)]

mod admin;
mod architecture;
mod config;
mod guard;
mod http;
mod inspector;
mod limits;
mod operations;
mod proxy;
mod tls;
mod tls_client;
mod websocket;
mod wire;
