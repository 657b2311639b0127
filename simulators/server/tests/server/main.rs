//! The server as a client on a socket sees it.
#![allow(clippy::unwrap_used)]

mod admin;
mod architecture;
mod config;
mod guard;
mod http;
mod inspector;
mod limits;
mod lives;
mod operations;
mod other_side;
mod proxy;
mod queries;
mod secrets;
mod tls;
mod tls_client;
mod websocket;
mod wire;
