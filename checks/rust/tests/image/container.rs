//! The image under testcontainers.

use serde_json::Value;
use testcontainers::bollard::models::PortBinding;
use testcontainers::core::{ContainerPort, WaitFor};
use testcontainers::runners::SyncRunner;
use testcontainers::{Container, GenericImage, ImageExt};
use ureq::Agent;

use crate::Result;

const PORT: ContainerPort = ContainerPort::Tcp(7080);

/// A running container, which is removed when this is dropped.
pub struct Ti {
    container: Container<GenericImage>,
    pub http: Agent,
    pub url: String,
}

impl Ti {
    /// Returns once the image's own health check has passed.
    pub fn start(command: &[&str]) -> Result<Self> {
        let container = GenericImage::new("mock-ti", "local")
            .with_wait_for(WaitFor::healthcheck())
            .with_cmd(command.iter().copied())
            // The admin API hands out keys, and Docker would publish it on every interface.
            .with_host_config_modifier(|host| {
                let loopback = PortBinding {
                    host_ip: Some("127.0.0.1".to_owned()),
                    host_port: None,
                };
                host.publish_all_ports = Some(false);
                host.port_bindings = Some([(PORT.to_string(), Some(vec![loopback]))].into());
            })
            .start()?;
        let http = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent("checks/1.0 mock-ti/gematikTestPs")
            .build()
            .into();
        let url = url_of(&container)?;
        Ok(Self {
            container,
            http,
            url,
        })
    }

    /// The body of an answer with status 200.
    pub fn get(&self, url: &str) -> Result<String> {
        let mut response = self.http.get(url).call()?;
        let body = response.body_mut().read_to_string()?;
        assert_eq!(response.status(), 200, "{url}: {body}");
        Ok(body)
    }

    pub fn get_json(&self, url: &str) -> Result<Value> {
        Ok(serde_json::from_str(&self.get(url)?)?)
    }
}

fn url_of(container: &Container<GenericImage>) -> Result<String> {
    Ok(format!(
        "http://127.0.0.1:{}",
        container.get_host_port_ipv4(PORT)?
    ))
}

#[test]
fn advertised_urls_follow_the_mapped_port() -> Result {
    let ti = Ti::start(&[])?;

    let directory = ti.get(&format!("{}/connector.sds", ti.url))?;

    assert!(
        directory.contains(&format!("{}/ws/EventService", ti.url)),
        "{directory}"
    );
    Ok(())
}

#[test]
fn a_database_file_survives_a_restart() -> Result {
    let ti = Ti::start(&["serve", "--db", "sqlite://ti.db"])?;
    let made = ti
        .http
        .post(format!("{}/_admin/sandboxes", ti.url))
        .send(r#"{"name": "kept"}"#)?;
    assert_eq!(made.status(), 201);

    ti.container.stop()?;
    assert_eq!(ti.container.exit_code()?, Some(0));
    ti.container.start()?;

    let info = format!("{}/s/kept/_admin/info", url_of(&ti.container)?);
    let answer = (0..600).find_map(|_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        ti.get_json(&info).ok()
    });
    assert_eq!(answer.ok_or("it did not serve again")?["sandbox"], "kept");
    Ok(())
}
