//! Tests of the outer layer.

/// The server runs each exchange in a task of its own.
const _: fn(&'static mock_ti_runtime::Exchange) =
    |exchange| drop(tokio::spawn(super::handle(exchange)));
