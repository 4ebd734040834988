//! One GET request, through its redirects. No other method is used, since a presigned URL allows none.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::percent_decode_str;
use ureq::http::{Response, StatusCode, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, ProxyProtocol};

use super::fault::Fault;
use super::lock;
use super::proxy::proxy_for;
use crate::remote::url::Url;

const MOST_REDIRECTS: usize = 10;
const TIMEOUT_VARIABLE: &str = "PLEAT_TIMEOUT";
const USUAL_TIMEOUT: Duration = Duration::from_secs(30);
/// The most requests that one reader has under way.
pub(super) const CONNECTIONS: usize = 8;

pub(super) type Headers<'a> = [(header::HeaderName, &'a [u8])];

pub(super) struct Client {
    url: Url,
    /// Where `url` led last time.
    shortcut: Mutex<Option<Url>>,
    /// By origin, since the proxy and the need for certificates depend on that.
    agents: Mutex<HashMap<String, Agent>>,
    /// The longest silence to put up with.
    pub(super) timeout: Duration,
}

impl Client {
    pub(super) fn new(url: Url) -> Result<Self, Fault> {
        let timeout = match std::env::var_os(TIMEOUT_VARIABLE).filter(|it| !it.is_empty()) {
            None => USUAL_TIMEOUT,
            Some(seconds) => (seconds.to_str().and_then(|it| it.parse::<u32>().ok()))
                .filter(|&seconds| seconds > 0)
                .map(|seconds| Duration::from_secs(seconds.into()))
                .ok_or(Fault::Variable(TIMEOUT_VARIABLE))?,
        };
        Ok(Self { url, shortcut: Mutex::default(), agents: Mutex::default(), timeout })
    }

    /// The first response that is no redirect, whatever its status.
    pub(super) fn get(&self, headers: &Headers<'_>) -> Result<Response<Body>, Fault> {
        let shortcut = lock(&self.shortcut).clone();
        if let Some(url) = shortcut {
            let response = self.follow(url, headers);
            if response.as_ref().is_ok_and(|it| it.status().is_success()) {
                return response;
            }
            // It may have been signed for a short while, or be one mirror of many.
            *lock(&self.shortcut) = None;
        }
        self.follow(self.url.clone(), headers)
    }

    fn follow(&self, mut url: Url, headers: &Headers<'_>) -> Result<Response<Body>, Fault> {
        for redirects in 0..=MOST_REDIRECTS {
            let response = self.send(&url, headers)?;
            if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
                if redirects > 0 && response.status() == StatusCode::PARTIAL_CONTENT {
                    *lock(&self.shortcut) = Some(url);
                }
                return Ok(response);
            }
            let location = response.headers().get(header::LOCATION);
            let next = location.and_then(|it| url.join(it.as_bytes())).ok_or(Fault::Location)?;
            if url.is_secure() && !next.is_secure() {
                return Err(Fault::Downgrade);
            }
            url = next;
        }
        Err(Fault::Redirects)
    }

    fn send(&self, url: &Url, headers: &Headers<'_>) -> Result<Response<Body>, Fault> {
        let mut request = self.agent_for(url)?.get(url.target());
        for (name, value) in headers {
            request = request.header(name, *value);
        }
        if let Some(userinfo) = &url.userinfo {
            let mut pair: Vec<u8> = percent_decode_str(userinfo).collect();
            pair.extend((!userinfo.contains(':')).then_some(b':'));
            let credentials = format!("Basic {}", BASE64_STANDARD.encode(pair));
            request = request.header(header::AUTHORIZATION, credentials);
        }
        Ok(request.call()?)
    }

    fn agent_for(&self, url: &Url) -> Result<Agent, Fault> {
        let mut agents = lock(&self.agents);
        if let Some(agent) = agents.get(&url.origin()) {
            return Ok(agent.clone());
        }
        let (proxy, timeout) = (proxy_for(url)?, Some(self.timeout));
        let needs_tls =
            url.is_secure() || proxy.iter().any(|it| it.protocol() == ProxyProtocol::Https);
        let config = Agent::config_builder()
            .tls_config(if needs_tls { tls_config()? } else { TlsConfig::default() })
            .proxy(proxy)
            .user_agent(concat!("pleat/", env!("CARGO_PKG_VERSION")))
            // Ranges count in the bytes as they are sent.
            .accept_encoding("identity")
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(CONNECTIONS)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_send_request(timeout)
            .timeout_recv_response(timeout)
            .timeout_per_read(timeout)
            .build();
        Ok(agents.entry(url.origin()).or_insert(config.into()).clone())
    }
}

/// Trusts the system's certificates, or those of `SSL_CERT_FILE` and `SSL_CERT_DIR`.
fn tls_config() -> Result<TlsConfig, Fault> {
    let found = rustls_native_certs::load_native_certs().certs;
    if found.is_empty() {
        return Err(Fault::NoCertificates);
    }
    let roots = found.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    #[allow(deprecated, reason = "it lacks only post-quantum key exchange, and is far smaller")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    Ok(TlsConfig::builder()
        .root_certs(RootCerts::Specific(Arc::new(roots)))
        .unversioned_rustls_crypto_provider(provider)
        .build())
}
