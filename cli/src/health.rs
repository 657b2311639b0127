//! `mock-ti health`: lets an image that holds nothing but the binary check itself.

use std::net::Ipv4Addr;
use std::process::ExitCode;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::failure::Failure;

const TIME_LIMIT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Arguments {
    /// The server's HTTP port on this machine
    #[arg(long, env = "MOCK_TI_PORT", default_value_t = 7080)]
    port: u16,
}

/// Exits with 1 when the server is down, which is the one code that Docker takes for unhealthy.
pub async fn run(Arguments { port }: Arguments) -> Result<ExitCode, Failure> {
    let ask = async {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
        stream
            .write_all(
                b"GET /_admin/health HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n",
            )
            .await?;
        let mut status_line = String::new();
        BufReader::new(stream).read_line(&mut status_line).await?;
        std::io::Result::Ok(status_line)
    };
    let problem = match tokio::time::timeout(TIME_LIMIT, ask).await {
        Ok(Ok(line)) if line.starts_with("HTTP/1.1 204") => return Ok(ExitCode::SUCCESS),
        Ok(Ok(line)) => format!("it answered {:?}", line.trim_end()),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "it did not answer".to_owned(),
    };
    Failure::could_not_run(format!("No healthy mock-ti on port {port}: {problem}.")).report();
    Ok(ExitCode::FAILURE)
}
